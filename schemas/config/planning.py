"""The forecast and its scenarios."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Final, Literal, Self

from pydantic import Field, model_validator

from gridage.schemas.config.section import Section
from gridage.schemas.text import fold

NO_RENEWAL: Final = "no_renewal"
CURRENT_PRACTICE: Final = "current_practice"

_AMOUNTS = ("share", "budget", "target_saidi")


class Forecast(Section):
    years: int = Field(10, ge=1, le=100)
    """How many years to forecast, from the one after the last year observed into its final two weeks."""
    major_events: Literal["include", "exclude"] = "include"
    """Whether forecasts and backtests count major event days and outages that the regulator excludes."""
    trend: Literal["follow", "hold"] = "follow"
    """Whether the failure level goes on rising or falling as it has, beyond what age explains. With hold it
    stays where it is today, and only ageing moves the forecast."""
    weather_growth: float = Field(0, gt=-0.2, lt=0.2)
    """The yearly growth of failures by weather (the cause group SYSTEM_OFFSET), on top of any trend: 0.02
    is 2 %."""
    backtest_origins: int = Field(5, ge=1)
    """From how many past year-ends the forecast is made again and tested."""
    discount_rate: float = Field(0.04, ge=0, lt=1)
    """The yearly rate at which costs are discounted: 0.04 is 4 %."""
    value_per_customer_minute: float | None = Field(None, ge=0)
    """What a customer minute lost is worth, in money. It enters present values and replacement ages."""


class Scenario(Section):
    name: str
    """The scenario's name in every table. Default: its policy."""
    policy: Literal["none", "oldest_first", "age_limit", "worst_condition", "highest_risk"] = "none"
    """Which assets are renewed first. Default: age_limit with max_age, highest_risk with target_saidi,
    oldest_first with share or budget, else none."""
    share: float | None = Field(None, ge=0, le=1)
    """The share of each class's length or count renewed at the start of each year: 0.01 is 1 %."""
    budget: float | None = Field(None, ge=0)
    """Money a year, over all classes. It needs their renewal_cost."""
    max_age: float | None = Field(None, gt=0)
    """For age_limit: the age in years at which assets are renewed. A share or a budget caps the work."""
    target_saidi: float | None = Field(None, gt=0)
    """Find the least yearly budget that meets this SAIDI, in minutes, in the last forecast year."""
    classes: list[str] | None = None
    """The classes to renew. Default: all."""
    growth: float = Field(0, ge=0, lt=1)
    """New assets and customers at the start of each year, as a share: 0.005 is 0.5 %."""
    action: Literal["renew", "refurbish"] = "renew"
    """Refurbishing restores an inspected asset's condition state, and not its age."""

    @model_validator(mode="before")
    @classmethod
    def _defaults_follow_the_keys(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        implied = {
            "max_age": "age_limit",
            "target_saidi": "highest_risk",
            "share": "oldest_first",
            "budget": "oldest_first",
        }
        policy = keys.get("policy", next((implied[k] for k in implied if keys.get(k) is not None), "none"))
        return {"name": str(policy), "policy": policy} | keys

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        amounts = [key for key in _AMOUNTS if getattr(self, key) is not None]
        if not self.name.strip():
            raise ValueError("name is empty. Give the scenario a name")
        if len(amounts) > 1:
            raise ValueError(f"{' and '.join(amounts)} each say how much to renew. Keep one of them")
        if self.classes == []:
            raise ValueError("classes is empty. Name a class, or remove the key to renew all")
        if self.policy == "age_limit" and self.max_age is None:
            raise ValueError('policy "age_limit" needs max_age. Add it, in years')
        if self.policy != "age_limit" and self.max_age is not None:
            raise ValueError(f'max_age has no effect under policy "{self.policy}". Use policy = "age_limit"')
        if self.policy == "none" and (amounts or self.action != "renew"):
            key = amounts[0] if amounts else "action"
            raise ValueError(f'{key} has no effect under policy "none". Remove it, or choose another policy')
        if self.policy not in ("none", "age_limit") and not amounts:
            raise ValueError(f'policy "{self.policy}" needs share, budget or target_saidi. Add one of them')
        return self


def check_scenarios(scenarios: Sequence[Scenario]) -> None:
    """Names are unique, and the built-in ones keep their meaning. `no_renewal` may be listed as it is."""
    seen: set[str] = set()
    for scenario in scenarios:
        name = fold(scenario.name)
        if name in seen:
            raise ValueError(f'two scenarios have the name "{scenario.name}". Give each a name of its own')
        restated = (scenario.name, scenario.policy, scenario.growth) == (NO_RENEWAL, "none", 0)
        if name in (NO_RENEWAL, CURRENT_PRACTICE) and not restated:
            raise ValueError(f'the name "{scenario.name}" belongs to a built-in scenario. Choose another')
        seen.add(name)
