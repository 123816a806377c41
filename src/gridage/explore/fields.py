"""The fields of the planner's form, which follow from a study's classes, areas and years."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto

from gridage.report.wording import GROUP_NAMES, label

#: A column with more values than this gets a box to type in, and not a list to tick.
MOST_CHOICES = 24
MOST_MEASURES = 4
MOST_DEVICES = 3
DEVICES = {"": "None", "recloser": "Reclosers", "fuse": "Fuses", "switch": "Switches"}
POLICIES = {
    "best_value": "Best value for money first",
    "highest_risk": "Highest risk first",
    "worst_condition": "Worst condition first",
    "oldest_first": "Oldest first",
    "age_limit": "All that reach an age",
    "none": "None: wait until they fail",
}
AMOUNTS = {
    "budget": "A yearly budget",
    "share": "A share of each class",
    "target_saidi": "The least that meets a SAIDI",
    "targets": "The least that meets targets",
    "": "No limit",
}


class FieldKind(Enum):
    """What a field holds."""

    NUMBER = auto()
    PERCENT = auto()
    TEXT = auto()
    WORDS = auto()
    """A list, typed with commas."""
    CHOICE = auto()
    CHOICES = auto()
    FLAG = auto()
    """A choice of "true", "false", or "" for the default."""
    TOML = auto()


@dataclass(frozen=True)
class Field:
    """`path` leads to its key in a scenario. It counts while each field in `when` has one of those values."""

    path: tuple[str | int, ...]
    label: str
    kind: FieldKind = FieldKind.NUMBER
    hint: str = ""
    options: Mapping[str, str] = field(default_factory=dict)
    when: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """Its name in the page's address."""
        return ".".join(map(str, self.path))


@dataclass(frozen=True)
class Group:
    """Fields under a title, which can be folded away. Those with no title are always shown."""

    title: str
    fields: list[Field]
    note: str = ""
    groups: list[Group] = field(default_factory=list)

    def all_fields(self) -> list[Field]:
        """Its own fields, and those of the groups inside it."""
        return [*self.fields, *(each for group in self.groups for each in group.all_fields())]


#: It chooses which of the keys in AMOUNTS is used, and is no key itself.
AMOUNT = "by"
#: Any further keys, in TOML.
OTHER_KEYS = "other"
_RENEWING = {"policy": tuple(POLICIES.keys() - {"none"})}


def form_groups(
    years: list[int],
    units: dict[str, str],
    areas: dict[str, list[str]],
    targets: list[str],
    currency: str,
    *,
    is_connected: bool = False,
) -> list[Group]:
    """`years` are those in which work can be done, and `units` gives "km" or "units" for each class.

    `areas` has the values of each register column by which work can be limited or grouped. New devices can
    be tried only where the register `is_connected`.
    """
    money = f", {currency}" * bool(currency)
    by_budget = _RENEWING | {AMOUNT: ("budget",)}
    by_money = _RENEWING | {AMOUNT: ("budget", "target_saidi", "targets")}
    classes = {name: label(name) for name in units}
    amounts = {key: words for key, words in AMOUNTS.items() if targets or key != "targets"}
    by_targets = _RENEWING | {AMOUNT: ("targets",)}
    main = [
        Field(("policy",), "Which assets to renew", FieldKind.CHOICE, options=POLICIES),
        Field(("max_age",), "At the age of, years", when={"policy": ("age_limit",)}),
        Field((AMOUNT,), "How much", FieldKind.CHOICE, options=amounts, when=_RENEWING),
        Field(("budget",), f"Budget a year{money}", hint="such as 2.5m or 800k", when=by_budget),
        Field(("share",), "Share a year, %", FieldKind.PERCENT, when=_RENEWING | {AMOUNT: ("share",)}),
        Field(
            ("target_saidi",), f"SAIDI in {years[-1]}, minutes", when=_RENEWING | {AMOUNT: ("target_saidi",)}
        ),
        Field(
            ("targets",),
            "Targets to meet",
            FieldKind.CHOICES,
            options={n: n for n in targets},
            when=by_targets,
        ),
        Field(("chance",), "Chance of meeting each, %", FieldKind.PERCENT, "80", when=by_targets),
        Field(("ramp",), "Rise in the budget each year, %", FieldKind.PERCENT, "0", when=by_money),
    ]
    later = [Field(("budget", year), str(year), when=by_budget) for year in years[1:]]
    limits = [
        Field(("from_year",), "Start in", hint=str(years[0]), when=_RENEWING),
        Field(("min_age",), "Least age, years", when=_RENEWING),
        Field(("classes",), "Only these classes", FieldKind.CHOICES, options=classes, when=_RENEWING),
    ]
    by_class = [
        Group(
            classes[name],
            [
                Field(("budget_by_class", name), f"Most a year{money}", when=_RENEWING),
                Field(("max_per_year", name), f"Most a year, {unit}", when=_RENEWING),
                Field(
                    ("replace_with", name),
                    "Replace with",
                    FieldKind.CHOICE,
                    options={"": "The same class"}
                    | {other: classes[other] for other in units if other != name},
                    when=_RENEWING,
                ),
            ],
        )
        for name, unit in units.items()
    ]
    groupings = {"": "Single assets"} | {column: _column_name(column) for column in areas}
    projects = [
        Field(("group_by",), "One project for each", FieldKind.CHOICE, options=groupings, when=_RENEWING),
        Field(("project_cost",), f"Cost of setting up{money}", when=_RENEWING | {"group_by": tuple(areas)}),
    ]
    other = Field((OTHER_KEYS,), "Keys of a scenario, as in gridage.toml", FieldKind.TOML, "growth = 0.005")
    return [
        Group("", main),
        Group(
            "Budgets by year",
            later,
            f"The budget above is that of {years[0]}. An empty year repeats the last.",
        ),
        Group("Limits", limits, groups=by_class),
        Group(
            "Areas",
            _areas((), areas, _RENEWING),
            "Assets are renewed only there. Each measure or device has an area of its own.",
        ),
        Group("Projects", projects if areas else []),
        Group(
            "Other measures",
            [],
            "Tree trimming, automation and the like. You state their effects: gridage does not test them.",
            [
                Group(f"Measure {place + 1}", _measure(place, classes, money, areas))
                for place in range(MOST_MEASURES)
            ],
        ),
        Group(
            "New devices",
            [],
            "They are paid for outside the renewal budget.",
            [
                Group(f"Devices {place + 1}", _device(place, money, areas))
                for place in range(MOST_DEVICES * is_connected)
            ],
        ),
        Group("Other keys", [other]),
    ]


def _column_name(column: str) -> str:
    return label(column.removesuffix("_id"))


def _areas(
    at: tuple[str | int, ...], areas: dict[str, list[str]], when: Mapping[str, tuple[str, ...]]
) -> list[Field]:
    fields = []
    for column, values in areas.items():
        path = (*at, "where", column)
        name = f"Only in this {_column_name(column).lower()}" if at else _column_name(column)
        if len(values) > MOST_CHOICES:
            fields.append(Field(path, name, FieldKind.WORDS, f"such as {values[0]}, {values[1]}", when=when))
        else:
            options = {value: value for value in values}
            fields.append(Field(path, name, FieldKind.CHOICES, options=options, when=when))
    return fields


def _device(place: int, money: str, areas: dict[str, list[str]]) -> list[Field]:
    at = ("devices", place)
    when = {f"devices.{place}.device": tuple(filter(None, DEVICES))}
    remote = {"": "Only reclosers are", "true": "Yes", "false": "No"}
    tie = {"": "No", "true": "Yes: open, to a healthy supply"}
    return [
        Field((*at, "device"), "What to fit", FieldKind.CHOICE, options=DEVICES),
        Field((*at, "cost"), f"Cost of each{money}", when=when),
        Field((*at, "yearly_cost"), f"Cost a year{money}", when=when),
        Field((*at, "count"), "How many", hint="all that pay", when=when),
        Field((*at, "from_year"), "Fit in", when=when),
        Field(
            (*at, "at"), "Or just upstream of these assets", FieldKind.WORDS, "ids, with commas", when=when
        ),
        Field((*at, "remote"), "Worked from the control room", FieldKind.FLAG, options=remote, when=when),
        Field((*at, "normally_open"), "A tie", FieldKind.FLAG, options=tie, when=when),
        *_areas(at, areas, when),
    ]


def _measure(place: int, classes: dict[str, str], money: str, areas: dict[str, list[str]]) -> list[Field]:
    at = ("measures", place)
    return [
        Field((*at, "name"), "Name", FieldKind.TEXT, "tree trimming"),
        Field((*at, "causes"), "Causes that it acts on", FieldKind.WORDS, "*tree*, *branch*"),
        Field((*at, "cause_groups"), "Or groups of causes", FieldKind.CHOICES, options=GROUP_NAMES),
        Field((*at, "classes"), "Only in these classes", FieldKind.CHOICES, options=classes),
        *_areas(at, areas, {}),
        Field((*at, "failures"), "Failures left, %", FieldKind.PERCENT, "100"),
        Field((*at, "customers"), "Customers left, %", FieldKind.PERCENT, "100"),
        Field((*at, "minutes"), "Duration left, %", FieldKind.PERCENT, "100"),
        Field((*at, "from_year"), "Start in"),
        Field((*at, "to_year"), "End with", hint="never"),
        Field((*at, "cost"), f"Cost, once{money}"),
        Field((*at, "yearly_cost"), f"Cost a year{money}"),
    ]
