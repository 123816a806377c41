"""Which of a sheet's columns is which of ours: by the configuration, else by headers and values.

Each candidate has points for its header and its values, and candidates that fit an equation have points
together. Reading a column at all costs points. The choice with the most points is taken, and where a
different one has as many, the user is asked.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

from gridage.readers.ambiguity import Ambiguity, Question, Setting, Support, as_list, ask, quoted, quoted_list
from gridage.readers.formats.sheet import Sheet
from gridage.readers.mapping.candidates import (
    CONTRARY,
    MOSTLY,
    OWN,
    PERHAPS,
    UNSAID,
    VAGUE,
    Candidate,
    CandidateFinder,
)
from gridage.readers.mapping.headers import key
from gridage.readers.mapping.profiles import Places, Profiles
from gridage.readers.mapping.relations import PROVEN, SUGGESTED, Evidence, evidence, same_duration
from gridage.schemas.config.sources import Source, nearest
from gridage.schemas.inputs import Input, InputColumn
from gridage.schemas.text import fold

#: What it costs to read a column. One that a file must have costs less, and so do those that most files have.
_COST = 3
_LOW_COST = 1.5
_COSTS = dict.fromkeys(("outage_id", "cause", "status"), (PERHAPS + MOSTLY) / 2)
#: Choices whose points differ by less than this are equally good.
_TIE = 0.3
_MOST_TRIED = 7
_MOST_OFFERED = 5

ColumnChoice = dict[str, Candidate]


@dataclass
class Layout:
    """The columns of a sheet that make ours, and what is in doubt about them."""

    profiles: Profiles
    places: dict[str, list[int]] = field(default_factory=dict)
    """Our column → the places of the sheet's columns that make it."""
    candidates: dict[str, list[Candidate]] = field(default_factory=dict)
    """Our column → those whose values would fit it, the likeliest first."""
    inferred: set[str] = field(default_factory=set)
    """Columns that were found by their words or values, and not by a declared spelling or a key."""
    reasons: dict[str, str] = field(default_factory=dict)
    """Our column → what its values showed."""
    proven: set[str] = field(default_factory=set)
    """Columns that an equation with others bears out."""
    questions: list[Question] = field(default_factory=list)
    """What holds the file back."""
    warnings: list[Question] = field(default_factory=list)

    @property
    def sheet(self) -> Sheet:
        """The sheet that is laid out."""
        return self.profiles.sheet

    def named(self, places: Places | list[int]) -> str | list[str]:
        """Columns as [sources.NAME.columns] names them."""
        headers = [self.sheet.headers[place] for place in places]
        return headers if headers[1:] else headers[0]

    def spare(self, name: str) -> list[Candidate]:
        """The candidates for one of our columns that no column uses."""
        used = {place for places in self.places.values() for place in places}
        return [
            one
            for one in self.candidates.get(name, [])
            if used.isdisjoint(one.places) and all(self.sheet.headers[place] for place in one.places)
        ]

    def suggestion(self, column: InputColumn) -> Setting:
        """The unused columns whose values fit one of ours. Only where there is none does "" come first."""
        spare = self.spare(column.name)
        offered = [one for one in spare if one.header > CONTRARY or column.required][:_MOST_OFFERED]
        choices = [self.named(one.places) for one in offered] + ([] if column.required else [""])
        is_only_one = len(spare) == 1 and spare[0].header >= UNSAID and column.type == "timestamp"
        if not spare or (column.required and is_only_one):
            support = Support.DATA
        else:
            is_likely = spare[0].header >= (PERHAPS if column.required else MOSTLY)
            cells = self.profiles[spare[0].places].cells
            support = Support.OPEN if is_likely and 2 * cells.null_count <= len(cells) else Support.GUESS
        return Setting(f"columns.{column.name}", choices, support)

    def lacking(self, declared: Input) -> list[InputColumn]:
        """The required columns that were not found.

        An age profile needs no ids, and nor does a list of each feeder's source. A file that has ids may only
        add columns to known assets, so whether it needs a class is settled once they are read.
        """
        absent = [column for column in declared.columns if column.required and column.name not in self.places]
        if declared.name != "assets":
            return absent
        if "asset_id" in self.places or set(self.places) - {"device"} == {"feeder_id", "from_node"}:
            return []
        return [column for column in absent if not ("quantity" in self.places and column.name == "asset_id")]

    def missing(self, *columns: InputColumn) -> Question:
        """The question about required columns that were not found."""
        line = self.sheet.header_line
        header = f"The header, on line {line}, has" if line else "Its fields are"
        return Question(
            f"No column is recognised as {' or '.join(column.name for column in columns)}.",
            tuple(self._required(column) for column in columns),
            f"Rename the right {'ones' if columns[1:] else 'one'}",
            headers=f"{header} {quoted_list(self.sheet.headers)}.",
        )

    def _required(self, column: InputColumn) -> Setting:
        """A register in which no column could be a class holds one class, which its id may name."""
        if column.name != "asset_class" or any(one.header >= UNSAID for one in self.spare(column.name)):
            return self.suggestion(column)
        return one_class(self, Support.DATA)


def one_class(layout: Layout, support: Support) -> Setting:
    """The setting that gives every asset one class, named after the id's header, as in "Pole No"."""
    from_id = [
        word
        for place in layout.places.get("asset_id", ())
        for word in layout.sheet.headers[place].replace("_", " ").split()[:-1]
    ]
    return Setting("constants.asset_class", [fold("_".join(from_id)) or "asset"], support)


def find_layout(
    sheet: Sheet, declared: Input, source: Source, known_ids: frozenset[str] | None = None
) -> Layout:
    """The layout of a sheet as an input of the declared kind."""
    layout = Layout(Profiles(sheet, source, known_ids))
    stated = _stated(layout, declared, source)
    taken = _claimed(stated) | set(sheet.derived.values())
    finder = CandidateFinder(
        layout.profiles, declared, [at for at in range(len(sheet.headers)) if at not in taken]
    )
    for column in declared.columns:
        if column.name in stated:
            layout.candidates[column.name] = [Candidate(stated[column.name], 9 * OWN, OWN, declared=True)]
        elif column.name not in source.columns:
            layout.candidates[column.name] = finder.of(column)
    related = evidence(layout.profiles, layout.candidates)
    for group in _groups(layout.candidates, related, declared):
        _choose(layout, [declared.column(name) for name in group], related)
    layout.places = {name: layout.places[name] for name in declared.names if name in layout.places}
    if (absent := layout.lacking(declared)) and not layout.questions:
        layout.questions.append(layout.missing(*absent))
    return layout


def _claimed(places: Mapping[str, Sequence[int]]) -> set[int]:
    """The places that no other column may use. The class may also be part of an id, or give the device."""
    shared = {"asset_id": 1, "device": 0}
    return {place for name, own in places.items() for place in own[: shared.get(name)]}


def _stated(layout: Layout, declared: Input, source: Source) -> dict[str, Places]:
    stated: dict[str, Places] = {
        name: (layout.sheet.derived[name],) for name in source.constants if name in declared.names
    }
    for name, theirs in source.columns.items():
        if (headers := as_list(theirs)) and name in declared.names:
            try:
                stated[name] = tuple(locate(layout.sheet, header, f"columns.{name}") for header in headers)
            except Ambiguity as ambiguity:
                layout.questions += ambiguity.questions
    return stated


def locate(sheet: Sheet, header: str, setting: str) -> int:
    """The place of a column that the user names, under the key or option `setting`."""
    ways: tuple[Callable[[str], str], ...] = (str, fold, key)
    for names, simplify in product((sheet.headers, sheet.own_headers), ways):
        places = [place for place, name in enumerate(names) if simplify(name) == simplify(header)]
        if any(not sheet.columns[place].equals(sheet.columns[places[0]]) for place in places[1:]):
            raise ask(f"It has {len(places)} columns named {quoted(header)}.", cure="Rename all but one")
        if places:
            return places[0]
    close = nearest(header, sheet.headers)
    cure = f" Did you mean {quoted(close)}?" if close else ""
    headers = "" if close else f"Its columns are {quoted_list(sheet.headers)}."
    settings = [Setting(setting, [close])] if close and setting.startswith("columns.") else []
    names_it = "" if setting == f"columns.{header}" else f", which {setting} names"
    problem = f"It has no column {quoted(header)}{names_it}.{cure}"
    raise Ambiguity(Question(problem, tuple(settings), headers=headers))


def unused(sheet: Sheet, places: dict[str, list[int]]) -> list[int]:
    """The places of the file's own columns that make none of ours."""
    used = {place for several in places.values() for place in several} | set(sheet.derived.values())
    return [place for place in range(len(sheet.headers)) if place not in used]


def _groups(
    candidates: dict[str, list[Candidate]], related: list[Evidence], declared: Input
) -> list[list[str]]:
    """Columns that must be chosen together. The surest choose first, and one that needs another last."""
    groups = [{name} for name in candidates]
    for names in {frozenset(one.chosen) for one in related}:
        linked = [group for group in groups if group & names]
        groups = [group for group in groups if not group & names] + [set().union(*linked)]

    def turn(names: list[str]) -> tuple[bool, float, int]:
        best = max((one.points for name in names for one in candidates[name]), default=0)
        return bool(declared.column(names[0]).useless_without), -best, declared.names.index(names[0])

    return sorted((sorted(group, key=declared.names.index) for group in groups), key=turn)


def _choose(layout: Layout, columns: list[InputColumn], related: list[Evidence]) -> None:
    """Take the best choice for a group of columns, and report what is in doubt about it."""
    related = [one for one in related if set(one.chosen) <= {column.name for column in columns}]
    ranked = sorted(_choices(layout, columns, related), key=lambda entry: -entry[0])
    best_points, best = ranked[0]
    places = {name: one.places for name, one in best.items()}
    layout.places |= {name: list(own) for name, own in places.items()}
    for against in (one for one in related if one.points < -SUGGESTED):
        # What the chosen columns rule out, such as an end that precedes the start, is never offered.
        open_ones = against.chosen.items() - places.items()
        for name, own in open_ones if len(open_ones) == 1 else ():
            layout.candidates[name] = [one for one in layout.candidates[name] if one.places != own]
    holding = [one for one in related if one.why and one.chosen.items() <= places.items()]
    layout.proven.update(name for one in holding for name in one.chosen)
    equals = [choice for points, choice in ranked if points > best_points - _TIE]
    for column in columns:
        if pick := best.get(column.name):
            why = next((one.why for one in holding if column.name in one.chosen), pick.why)
            rivals = dict.fromkeys(choice[column.name] for choice in equals if column.name in choice)
            _report(layout, column, pick, why, list(rivals))


def _choices(
    layout: Layout, columns: list[InputColumn], related: list[Evidence]
) -> Iterator[tuple[float, ColumnChoice]]:
    """Each way to fill the columns in which none of the sheet's is used twice, with its points."""
    bonuses: dict[tuple[str, ...], dict[tuple[Places, ...], float]] = {}
    for one in related:
        table = bonuses.setdefault(tuple(one.chosen), {})
        places = tuple(one.chosen.values())
        table[places] = max(table.get(places, one.points), one.points)
    # No evidence about other columns is a reason to go without a required one.
    gains = {column.name: PROVEN * column.required - _cost(column) for column in columns}
    for picks in product(*(_options(layout, column, related) for column in columns)):
        choice = {name: one for name, one in zip(gains, picks, strict=True) if one}
        used = [place for one in choice.values() for place in one.places]
        if len(used) == len(set(used)):
            points = sum(one.points + gains[name] for name, one in choice.items())
            for names, table in bonuses.items():
                points += table.get(tuple(choice[name].places if name in choice else () for name in names), 0)
            yield points, choice


def _cost(column: InputColumn) -> float:
    return _LOW_COST if column.required else _COSTS.get(column.name, _COST)


def _options(layout: Layout, column: InputColumn, related: list[Evidence]) -> list[Candidate | None]:
    """The candidates that could be part of the best choice, and None."""
    used = _claimed(layout.places)
    found = [
        one for one in layout.candidates[column.name] if used.isdisjoint(one.places) or one.points > 2 * OWN
    ]
    if column.useless_without and column.useless_without not in layout.places:
        found = [one for one in found if one.header == OWN]

    def hope(one: Candidate) -> float:
        points = [other.points for other in related if other.chosen.get(column.name) == one.places]
        return one.points + max([0, *points]) - _cost(column)

    hopeful = sorted((one for one in found if hope(one) > 0), key=hope, reverse=True)
    return [*hopeful[:_MOST_TRIED], None]


def _report(layout: Layout, column: InputColumn, pick: Candidate, why: str, equals: list[Candidate]) -> None:
    """Ask where others are as good, and warn where the choice could be disputed."""
    name = column.name
    setting = f"columns.{column.name}"
    if not pick.declared:
        layout.inferred.add(name)
    if why and not pick.declared:
        layout.reasons[name] = why
    rivals = _different(layout, column, [pick, *equals])
    if rivals[1:]:
        choices = [layout.named(one.places) for one in rivals]
        shown = [choice if isinstance(choice, str) else " + ".join(choice) for choice in choices]
        repeated = len(set(map(fold, shown))) < len(shown)
        support = Support.OPEN if pick.header > UNSAID else Support.GUESS
        settings = () if repeated else (Setting(setting, choices, support),)
        problem = f"Each of {quoted_list(shown)} may be {name}."
        if column.changes_indices:
            layout.questions.append(Question(problem, settings, "Rename all but one"))
        else:
            layout.warnings.append(
                Question(f"{problem} The first is read.", settings, "Rename the others", needed=False)
            )
        return
    others = [
        one for one in layout.spare(name) if one.header > UNSAID and len(layout.profiles[one.places].sample)
    ]
    others = _different(layout, column, [pick, *others])[1:]
    disputed = [
        one for one in others if one.declared and one.points >= VAGUE and pick.header < OWN and not why
    ]
    if column.name == "status":
        return  # Its effect, if it has one, is reported.
    if not disputed and (pick.header >= VAGUE or (why and pick.header >= PERHAPS and len(pick.places) == 1)):
        return
    theirs = " + ".join(quoted(layout.sheet.headers[place]) for place in pick.places)
    if disputed:
        reason = f", and not from {quoted_list(layout.sheet.headers[one.places[0]] for one in disputed)}"
    else:
        reason = f", since {why}" if why else ", whose header is only partly understood"
    choices = [layout.named(one.places) for one in (pick, *others[:_MOST_OFFERED])]
    # A header that only points to a date does not decide against other dates.
    is_alone = not others and not (
        column.type == "timestamp" and any(one.header >= UNSAID for one in layout.spare(name))
    )
    is_sure = bool(why or disputed) or is_alone or not column.changes_indices
    layout.warnings.append(
        Question(
            f"{name} is read from {theirs}{reason}.",
            (
                Setting(
                    setting, choices + [""] * (not column.required), Support.DATA if is_sure else Support.OPEN
                ),
            ),
            "If that is wrong, rename it",
            key_cure=f"set {setting}",
            needed=column.changes_indices,
        )
    )


def _different(layout: Layout, column: InputColumn, candidates: list[Candidate]) -> list[Candidate]:
    """The candidates, less those that only repeat what an earlier one holds."""
    columns = layout.sheet.columns

    def same(one: Candidate, other: Candidate) -> bool:
        if len(one.places) == len(other.places) and all(
            a == b or columns[a].equals(columns[b]) for a, b in zip(one.places, other.places, strict=True)
        ):
            return True
        return column.quantity == "duration" and same_duration(layout.profiles, one.places, other.places)

    kept: list[Candidate] = []
    for one in candidates:
        if not any(same(one, other) for other in kept):
            kept.append(one)
    return kept
