"""The forecast and its scenarios."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from enum import StrEnum
from typing import Annotated, Any, Final, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationInfo, field_validator, model_validator
from pydantic_core import PydanticCustomError

from gridage.schemas.config.faults import wrong
from gridage.schemas.config.section import Section
from gridage.schemas.text import fold

NO_RENEWAL: Final = "no_renewal"
CURRENT_PRACTICE: Final = "current_practice"

_AMOUNTS = ("share", "budget", "target_saidi", "targets")


class Forecast(Section):
    """[forecast]: the horizon, and the assumptions of every scenario."""

    years: int = Field(10, ge=1, le=100)
    """How many years to forecast. The first is the year after the records end. It is the year in which they
    end, if that is before its last two weeks."""
    major_events: Literal["include", "exclude", "assessed"] = "include"
    """Whether forecasts and backtests count major events and outages that the regulator excludes. With
    assessed, they count as `[assessment]` says, with its daily cap and its planned work."""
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


class Appraisal(Section):
    """[appraisal]: the span over which a plan is valued."""

    years: int = Field(45, ge=1, le=150)
    """The years over which benefits count, from the first forecast year. A longer forecast lengthens it."""
    inflation: float = Field(0, gt=-0.5, lt=1)
    """The yearly rise of prices from the first year of work: 0.02 is 2 %. Budgets and yearly costs are then
    in the money of their year. discount_rate is real, so no present value changes."""


class Policy(StrEnum):
    """The rules by which a scenario picks assets."""

    NONE = "none"
    OLDEST_FIRST = "oldest_first"
    AGE_LIMIT = "age_limit"
    WORST_CONDITION = "worst_condition"
    HIGHEST_RISK = "highest_risk"
    BEST_VALUE = "best_value"


#: The policies that stop by themselves, and so need no share or budget.
_SELF_LIMITING = (Policy.AGE_LIMIT, Policy.BEST_VALUE)


def _as_labels(values: Any) -> Any:
    """One value stands for a list of one, and a number for its text."""
    values = values if isinstance(values, list | tuple) else [values]
    if not values:
        raise ValueError("the list is empty. Name a value, or remove the key")
    return [str(each) if isinstance(each, int | float) else each for each in values]


Where = dict[str, Annotated[list[str], BeforeValidator(_as_labels)]]
Caps = dict[str, Annotated[float, Field(ge=0, strict=True)]]
CauseGroup = Literal["SYSTEM", "SYSTEM_OFFSET", "OFFSET", "UNKNOWN"]


class Measure(Section):
    """[[scenarios.measures]]: an action other than renewal."""

    name: str = Field(min_length=1)
    """The measure's name in `options`, such as "tree trimming". Its effects are yours, and not modelled."""
    causes: list[str] | None = Field(None, min_length=1)
    """The causes that it acts on, as under [causes]: * matches anything. Default: all."""
    cause_groups: list[CauseGroup] | None = Field(None, min_length=1)
    """The cause groups that it acts on. Default: all."""
    classes: list[str] | None = Field(None, min_length=1)
    """The classes that it acts on. Default: all."""
    where: Where = {}
    """The assets that it acts on, as in a scenario. Default: all."""
    failures: float = Field(1, ge=0, le=10)
    """What it multiplies those failures by: 0.7 is 30 % fewer."""
    customers: float = Field(1, ge=0, le=10)
    """What it multiplies the customers of each failure by."""
    minutes: float = Field(1, ge=0, le=10)
    """What it multiplies the duration of each failure by."""
    cost: float = Field(0, ge=0)
    """Paid once, in its first year, outside the renewal budget."""
    yearly_cost: float = Field(0, ge=0)
    """Paid in each of its years, outside the renewal budget."""
    from_year: int | None = Field(None, ge=1900)
    """Its first year. Default: the first year of work."""
    to_year: int | None = Field(None, ge=1900)
    """Its effect and its yearly cost end with this year. Default: they last to the end of the appraisal."""

    @model_validator(mode="after")
    def _has_an_effect(self) -> Self:
        if (self.failures, self.customers, self.minutes) == (1, 1, 1) and not self.cost + self.yearly_cost:
            raise wrong(
                "failures",
                'the measure "$text" has no effect. Set $failures, $customers or $minutes',
                text=self.name,
            )
        return self


class Device(Section):
    """[[scenarios.devices]]: new devices of one kind, paid outside the renewal budget."""

    device: Literal["recloser", "fuse", "switch"]
    """What is fitted. It needs connectivity in the register."""
    remote: bool | None = None
    """Whether it is worked from the control room. At a device or a tie that is there already, this adds
    remote control. Default: true for a recloser."""
    normally_open: bool = False
    """With true it is a tie to a healthy supply, at the far end of its asset."""
    cost: float = Field(0, ge=0)
    """The price of fitting one."""
    yearly_cost: float = Field(0, ge=0)
    """Paid for each one in each year, to the end of the appraisal."""
    at: Annotated[list[str] | None, BeforeValidator(lambda ids: ids if ids is None else _as_labels(ids))] = (
        None
    )
    """The assets just upstream of which they stand. Default: gridage chooses the places."""
    count: int | None = Field(None, ge=1)
    """How many of the best places to choose. Default: all that pay."""
    where: Where = {}
    """Choose only among these assets, as in a scenario. Default: all."""
    from_year: int | None = Field(None, ge=1900)
    """The year at whose start they are fitted. Default: the first year of work."""

    @property
    def is_remote(self) -> bool:
        """`remote`, or its default."""
        return self.device == "recloser" if self.remote is None else self.remote

    @property
    def name_of_one(self) -> str:
        """The kind in words, such as "remote switch"."""
        if self.device == "recloser" and not self.normally_open:
            return "recloser"
        return "remote " * self.is_remote + ("tie" if self.normally_open else self.device)

    @property
    def name(self) -> str:
        """The plural of those words."""
        return self.name_of_one + ("es" if self.name_of_one.endswith("ch") else "s")

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        for key in ("remote", "normally_open") if self.device == "fuse" else ():
            if getattr(self, key):
                raise wrong(key, f"${key} does not apply to a fuse. Remove it, or fit a switch")
        for key in ("count", "where") if self.at else ():
            if getattr(self, key):
                raise wrong(key, f"$at names the places, so ${key} has no effect. Remove one of them")
        if not (self.at or self.count or self.cost or self.yearly_cost):
            raise wrong("cost", "devices that cost nothing would pay everywhere. Set $cost, $count or $at")
        return self


class Scenario(Section):
    """[[scenarios]]: a policy of renewal, with its amount and its limits."""

    name: str
    """The scenario's name in every table. Default: its policy."""
    policy: Policy = Policy.NONE
    """Which assets are renewed first. Default: age_limit with max_age, highest_risk with target_saidi or
    targets, oldest_first with share, budget or a cap, else none."""
    share: float | list[float] | None = None
    """The share of each class's length or count renewed at the start of each year: 0.01 is 1 %. A list
    goes by year of work, and its last entry repeats."""
    budget: float | list[float] | dict[int, float] | None = None
    """Money a year, over all classes. It needs their renewal_cost. In a table such as { 2027 = 2e6, 2030 =
    3e6 }, each amount holds from its year on. A list goes by year of work, and its last entry repeats."""
    ramp: float = Field(0, ge=0, le=1)
    """The budget rises by this share each year after the policy's first: 0.05 is 5 %. With target_saidi or
    targets, the least first budget is found."""
    max_age: float | None = Field(None, gt=0)
    """For age_limit: the age in years at which assets are renewed. A share or a budget caps the work."""
    target_saidi: float | None = Field(None, gt=0)
    """Find the least yearly budget that meets this SAIDI, in minutes, in the last forecast year."""
    targets: list[str] | None = Field(None, min_length=1)
    """Find the least yearly budget that meets these `[[targets]]`, by name, in every year of work."""
    chance: float = Field(0.8, ge=0.01, le=0.99)
    """With targets: the least chance of meeting each of them in each year. 0.8 is 80 %."""
    classes: list[str] | None = None
    """The classes to renew. Default: all, or those with a cap where only caps limit the work."""
    growth: float = Field(0, ge=0, lt=1)
    """New assets and customers at the start of each year of work, as a share: 0.005 is 0.5 %."""
    action: Literal["renew", "refurbish"] = "renew"
    """Refurbishing restores an inspected asset's condition state, and not its age."""
    budget_by_class: Caps = {}
    """The most money a year for some classes, such as { cable = 2e6 }."""
    max_per_year: Caps = {}
    """The most km or units a year for some classes, such as { cable = 40 }."""
    from_year: int | None = Field(None, ge=1900)
    """The first year in which the policy renews. Default: the first year of work."""
    where: Where = {}
    """Work only on assets that have one of the values in each column, such as { region = ["North"] }. The
    columns are asset_id, asset_class, feeder_id, region, voltage_level and those under [attributes]."""
    min_age: float | None = Field(None, ge=0)
    """No asset younger than this is renewed. Default: under highest_risk and best_value, 20 years, or a
    third of the class's scale if that is less. Under any policy, a plan's own work waits that long."""
    replace_with: dict[str, str] = {}
    """Rebuild assets in another class, such as { overhead_line = "cable" }."""
    group_by: str | None = None
    """Choose the work in projects: one for each value of this column, such as "feeder_id", and each year."""
    project_cost: float | None = Field(None, ge=0)
    """The cost of setting up each project, out of the budget."""
    measures: list[Measure] = []
    """Actions other than renewal, with effects that you state. See `[[scenarios.measures]]`."""
    devices: list[Device] = []
    """New reclosers, fuses, switches and ties. See `[[scenarios.devices]]`."""

    @property
    def named_classes(self) -> list[str] | None:
        """The classes that the policy is confined to, or None for all."""
        if (
            self.classes
            or self.policy in _SELF_LIMITING
            or any(getattr(self, key) is not None for key in _AMOUNTS)
        ):
            return self.classes
        return [*(self.budget_by_class | self.max_per_year)] or None

    @property
    def needs_prices(self) -> str | None:
        """The key under which only work with a price can be done, if there is one."""
        keys = [key for key in ("target_saidi", "targets", "budget") if getattr(self, key) is not None]
        keys += [key for key in ("budget_by_class", "project_cost") if getattr(self, key)]
        return next(iter(keys), "policy" if self.policy is Policy.BEST_VALUE else None)

    @property
    def restrictions(self) -> list[str]:
        """The keys in use that hold work back, apart from its amount and its classes."""
        keys = ("budget_by_class", "max_per_year", "from_year", "where", "min_age")
        return [key for key in keys if getattr(self, key)]

    @model_validator(mode="before")
    @classmethod
    def _defaults_follow_the_keys(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        implied = {
            "max_age": "age_limit",
            "target_saidi": "highest_risk",
            "targets": "highest_risk",
        } | dict.fromkeys(("share", "budget", "budget_by_class", "max_per_year"), "oldest_first")
        given = (implied[key] for key in implied if keys.get(key) not in (None, {}))
        policy = keys.get("policy", next(given, "none"))
        return {"name": str(policy), "policy": policy} | keys

    @field_validator("share", "budget", mode="wrap")
    @classmethod
    def _one_amount_or_a_list(cls, value: Any, handler: Any, field: ValidationInfo) -> Any:
        """A fault is told once, of the number that has it, and not once for each form of the key."""
        amounts = value if isinstance(value, list | tuple) else [value]
        if isinstance(value, dict) and field.field_name == "budget":
            amounts = list(value.values())
            if not all(re.fullmatch(r"(?:19|2\d)\d\d", str(year)) for year in value):
                raise ValueError("the keys of its table are years. Write it as { 2027 = 2e6, 2030 = 3e6 }")
            value = {int(year): amount for year, amount in value.items()}
        if not amounts:
            raise ValueError("the list is empty. Give an amount for the first year at least")
        one = TypeAdapter(Annotated[float, Field(ge=0, le=1 if field.field_name == "share" else None)])
        for amount in amounts if value is not None else ():
            if isinstance(amount, bool):
                raise PydanticCustomError("flag", "It should not be true or false")
            if not math.isfinite(one.validate_python(amount)):
                raise PydanticCustomError("finite", "It should be a finite number")
        return handler(value)

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        amounts = [key for key in _AMOUNTS if getattr(self, key) is not None]
        policy = f'policy "{self.policy}"'
        if not self.name.strip():
            raise ValueError("name is empty. Give the scenario a name")
        if len(amounts) > 1:
            raise ValueError(f"{' and '.join(amounts)} each say how much to renew. Keep one of them")
        if self.targets is None and self.chance != Scenario.model_fields["chance"].default:
            raise ValueError("chance has no effect without targets. Name the targets to meet, or remove it")
        if self.ramp and not (isinstance(self.budget, float) or self.target_saidi or self.targets):
            raise wrong(
                "ramp", "$ramp needs one budget for all years, or a goal to meet. Remove it, or give one"
            )
        if self.classes == []:
            raise ValueError("classes is empty. Name a class, or remove the key to renew all")
        if self.policy is Policy.AGE_LIMIT and self.max_age is None:
            raise wrong("max_age", "$policy needs $max_age. Add it, in years", policy=policy)
        if self.policy is not Policy.AGE_LIMIT and self.max_age is not None:
            raise ValueError(f'max_age has no effect under {policy}. Use policy = "age_limit"')
        if self.policy is Policy.NONE:
            idle = [key for key in ("replace_with", "group_by", "project_cost") if getattr(self, key)]
            for key in amounts + ["action"] * (self.action != "renew") + self.restrictions + idle:
                raise ValueError(
                    f'{key} has no effect under policy "none". Remove it, or choose another policy'
                )
        elif self.policy not in _SELF_LIMITING and not (amounts or self.budget_by_class or self.max_per_year):
            raise wrong(
                "policy", "$policy needs $share, $budget or $target_saidi. Add one of them", policy=policy
            )
        return self

    @model_validator(mode="after")
    def _limits_agree(self) -> Self:
        if self.min_age is not None and self.max_age is not None and self.min_age > self.max_age:
            raise wrong("min_age", "$min_age is above $max_age, so no asset could be renewed then. Lower it")
        if self.project_cost and not self.group_by:
            raise ValueError('project_cost needs group_by. Add it, such as group_by = "feeder_id"')
        budgets = list(self.budget.values()) if isinstance(self.budget, dict) else self.budget
        most = max(budgets) if isinstance(budgets, list) else budgets
        if self.project_cost and most and self.project_cost >= most:
            raise wrong(
                "project_cost",
                "$project_cost takes the whole of every year's budget. Lower it, or raise $budget",
            )
        for key in ("min_age", "replace_with"):
            if self.action == "refurbish" and getattr(self, key):
                raise ValueError(f'{key} has no effect with action = "refurbish". Remove one of them')
        for key in ("budget_by_class", "max_per_year", "replace_with"):
            names = [fold(name) for name in getattr(self, key)]
            if len(set(names)) < len(names):
                raise ValueError(f"{key} names a class twice, since case does not matter. Keep one")
            for name in getattr(self, key) if self.named_classes else ():
                if fold(name) not in map(fold, self.named_classes or ()):
                    raise wrong(
                        (key, name), f"${key} names $text, which $classes leaves out. Add it there", text=name
                    )
        if (
            self.classes
            and self.policy not in _SELF_LIMITING
            and all(getattr(self, k) is None for k in _AMOUNTS)
        ):
            capped = [fold(name) for name in self.budget_by_class | self.max_per_year]
            for name in (name for name in self.classes if capped and fold(name) not in capped):
                raise wrong(
                    "classes",
                    "nothing limits the work on $text. Give it a cap too, or add a budget",
                    text=name,
                )
        for old, new in self.replace_with.items():
            if fold(old) == fold(new):
                raise ValueError(f"replace_with puts {old} in its own place, as any renewal does. Remove it")
        names = [fold(each.name) for each in self.measures]
        for place in (place for place, name in enumerate(names) if name in names[:place]):
            raise wrong(
                ("measures", place, "name"), "two measures have the same name. Give each a name of its own"
            )
        return self


def check_scenarios(scenarios: Sequence[Scenario]) -> None:
    """Names are unique, and the built-in ones keep their meaning. `no_renewal` may be listed as it is."""
    seen: set[str] = set()
    for scenario in scenarios:
        name = fold(scenario.name)
        if name in seen:
            raise ValueError(f'two scenarios have the name "{scenario.name}". Give each a name of its own')
        restated = (scenario.name, scenario.policy, scenario.growth) == (NO_RENEWAL, "none", 0)
        restated &= not (scenario.measures or scenario.devices)
        if name in (NO_RENEWAL, CURRENT_PRACTICE) and not restated:
            raise ValueError(f'the name "{scenario.name}" belongs to a built-in scenario. Choose another')
        seen.add(name)
