"""[condition]: from scores and criteria to condition states."""

from __future__ import annotations

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from gridage.schemas.config.section import Section


class Criterion(Section):
    """A defect or a measurement that counts towards the condition score."""

    weight: float = Field(1, gt=0)
    """How much it counts, beside the other criteria."""
    best: float = 0
    """Its value on a faultless asset. Yes and no are read as 1 and 0."""
    worst: float = 1
    """Its value at its worst."""
    values: dict[str, float] = {}
    """For each word in your column, a number from `best` to `worst`."""

    @model_validator(mode="before")
    @classmethod
    def _weight_alone(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return {"weight": value}
        for key in value:
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key}. The keys here are {', '.join(cls.model_fields)}")
        return value

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.best == self.worst:
            raise ValueError("best and worst are equal. Give the two ends of its scale")
        return self


class Condition(Section):
    """How scores become condition states."""

    thresholds: tuple[float, float, float] | None = None
    """The worst scores that still count as states 1, 2 and 3. They fall if a high score is good."""
    criteria: dict[str, Criterion] = {}
    """For each of your headers, its weight, or {weight, best, worst, values}. Together they make a score
    from 100 down to 0."""
    blank: Literal["skip", "best"] = "skip"
    """An empty criterion is left out of the score, or counts as faultless."""

    @model_validator(mode="after")
    def _thresholds_fit(self) -> Self:
        if self.thresholds:
            first, second, third = self.thresholds
            if not (first < second < third or first > second > third):
                raise ValueError("thresholds must rise or fall throughout, as [80, 60, 40] does")
        if self.criteria and not (self.thresholds and 100 >= self.thresholds[0] > self.thresholds[2] >= 0):
            raise ValueError("criteria score from 100 down to 0, so set falling thresholds = [80, 60, 40]")
        return self
