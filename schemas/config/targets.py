"""The regulator's targets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from gridage.schemas.config.section import Section
from gridage.schemas.text import fold


class Target(Section):
    """[[targets]]: the yearly limits on one index in one area."""

    name: str = Field(min_length=1)
    """The target's name in every table. Default: its area and its measure, such as "North SAIDI"."""
    measure: Literal["saidi", "saifi"] = "saidi"
    """The index that must not be above the target."""
    region: str | None = None
    """The region, whose index is over its own customers. Default: the whole network."""
    voltage_level: str | None = None
    """The voltage level, whose index is its share of the network's."""
    major_events: Literal["include", "exclude", "assessed"] | None = None
    """Which outages count, as under [forecast]. Default: the same as there."""
    values: dict[Annotated[int, Field(ge=1900, le=2200)], Annotated[float, Field(gt=0, strict=True)]] = Field(
        min_length=1
    )
    """The target of each reporting year, such as { 2026 = 95, 2027 = 93 }. Other years have none."""
    rate: float | None = Field(None, gt=0)
    """The reward for each unit under the target, and the penalty for each unit over it, in money."""
    cap: float | None = Field(None, gt=0)
    """The largest reward or penalty of a year."""

    @model_validator(mode="before")
    @classmethod
    def _named_after_its_area(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        area = keys.get("region") or keys.get("voltage_level") or "Network"
        return {"name": f"{area} {str(keys.get('measure', 'saidi')).upper()}"} | keys

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.region is not None and self.voltage_level is not None:
            raise ValueError("region and voltage_level each name an area. Keep one of them")
        if self.cap is not None and self.rate is None:
            raise ValueError("cap has no effect without rate. Add the rate, or remove the cap")
        return self


def check_targets(targets: Sequence[Target]) -> None:
    """Names are unique."""
    names = [fold(target.name) for target in targets]
    for place, target in enumerate(targets):
        if names.index(names[place]) < place:
            raise ValueError(f'two targets have the name "{target.name}". Give each a name of its own')
