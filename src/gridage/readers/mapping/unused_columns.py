"""The account of the columns that are not read.

An unused column may be about the same thing as one that an index rests on: customers, duration, SAIDI,
survival, or whether a row is an outage. Then the data must show how the two relate, or the user is asked.
A key under [sources.NAME.columns] is the answer, so a column that is named there is never in doubt.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations

import numpy as np

from gridage.readers.ambiguity import Question, Setting, Support, ask, quoted, quoted_list
from gridage.readers.formats.sheet import distinct, each_value
from gridage.readers.mapping.candidates import FREE_TEXT, MOSTLY, PERHAPS, UNSAID, VAGUE, Candidate
from gridage.readers.mapping.headers import concepts, key, tokens
from gridage.readers.mapping.layout import unused
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.relations import MOST, same_duration
from gridage.readers.parsing.cells import own_word, yes_or_no
from gridage.readers.words import folded
from gridage.schemas.arrays import Floats

#: The ways to divide customers. Columns that all use one of them are parts, which add up.
_DIVISIONS = {"use", "settlement", "network"}
_QUALIFIERS = {*_DIVISIONS, "subset"}
#: Beside these words, "customer" is no count of customers.
_NO_COUNT = {
    "other",
    "class",
    "code",
    "percent",
    "duration",
    "duration_unit",
    "date",
    "time",
    "name",
    "status",
}
#: The headers of a flag under which "no" says that a row is no outage, or no asset in service.
_AFFIRMING = {
    "outages": folded("outage|interruption|real outage|actual outage|confirmed outage|valid|reportable"),
    "assets": folded("in service|active|operational|en servicio|em serviço|in betrieb|en service"),
}
#: A column with more different values than this holds no status. Sums are tried among this many columns.
_MOST_STATUSES = 30
_MOST_PARTS = 8


def account_for_columns(reading: Reading) -> None:
    """Correct the choice of columns where the unused ones show a better one, and raise the doubts."""
    kind = reading.declared.name
    if kind == "outages":
        for name in ("customers", "customer_minutes"):
            if _is_open(reading, name):
                _account_for_amount(reading, name)
        _account_for_served(reading)
        if _is_open(reading, "duration_minutes"):
            _account_for_durations(reading)
    if kind == "totals":
        _account_for_indices(reading)
    if kind == "lifetimes":
        _account_for_survival(reading)


def is_unsettled(reading: Reading, *names: str) -> bool:
    """Whether none of these columns is read, and the configuration has switched none of them off."""
    return {*reading.places, *reading.source.columns}.isdisjoint(names)


def _is_open(reading: Reading, name: str) -> bool:
    return name not in reading.source.columns and name not in reading.source.constants


def _words(reading: Reading, place: int) -> frozenset[str]:
    """The concepts in a header. A word that may be a mere filler, as "of" is, counts for nothing else."""
    words = concepts(reading.sheet.headers[place])
    return frozenset().union(
        *(word - {"filler"} for word in words if "filler" not in word or "count" in word)
    )


def _spare(reading: Reading) -> list[int]:
    """The unused columns that hold something, and that `keep` does not name."""
    filters = set(map(key, reading.source.keep))
    return [
        place
        for place in unused(reading.sheet, reading.places)
        if key(reading.sheet.headers[place]) not in filters and len(reading.layout.profiles[(place,)].sample)
    ]


def _numbers(reading: Reading, *places: int) -> Floats:
    return np.nan_to_num(reading.layout.profiles[places].numbers)


def _is_about(question: Question, name: str) -> bool:
    return any(setting.key == f"columns.{name}" for setting in question.settings)


def _forget(reading: Reading, name: str) -> None:
    """Withdraw what the choice by headers said or asked about a column."""
    reading.layout.questions = [one for one in reading.layout.questions if not _is_about(one, name)]
    reading.warnings = [one for one in reading.warnings if not _is_about(one.question, name)]


def _choose(reading: Reading, name: str, places: list[int], why: str) -> None:
    _forget(reading, name)
    reading.places[name] = places
    reading.layout.inferred.add(name)
    reading.warn(
        "column_in_doubt",
        f"{name} is read from {reading.header(name)}, since {why}.",
        Setting(f"columns.{name}", [reading.layout.named(places), ""], Support.DATA),
        cure="If that is wrong, rename it",
        key_cure=f"set columns.{name}",
    )


def _doubt(reading: Reading, name: str, rivals: list[int], *further: Setting) -> None:
    """Ask which of the columns is ours, unless the choice by headers already does."""
    if any(_is_about(question, name) for question in reading.layout.questions):
        return
    _forget(reading, name)
    headers = [reading.sheet.headers[place] for place in rivals]
    chosen = reading.places.get(name, [])
    choices = [reading.layout.named(places) for places in (chosen, *([at] for at in rivals)) if places]
    if reading.declared.column(name).unit in ("customers", "customer minutes") and choices[1:]:
        choices.append(reading.layout.named(sorted(chosen + rivals)))
    problem = (
        f"{name} is read from {reading.header(name)}, but {quoted_list(headers)} may hold it too, and the "
        "data do not show how they relate."
        if chosen
        else f"No column is read as {name}, but {quoted_list(headers)} may hold it."
    )
    setting = Setting(f"columns.{name}", [*choices, ""], Support.OPEN if chosen else Support.GUESS)
    reading.warn(
        "column_in_doubt", problem, setting, *further, key_cure=f"name the right one under columns.{name}"
    )


def _account_for_amount(reading: Reading, name: str) -> None:
    """Customers, or their minutes: in parts, beside a whole, repeated on every step, or one to a row."""
    chosen = reading.places.get(name, [])
    named = {one.places[0] for one in reading.layout.spare(name) if one.header >= VAGUE}
    rivals = [place for place in _spare(reading) if place in named or _is_amount(reading, place, name)]
    family = [place for place in sorted(chosen + rivals) if not _words(reading, place) & {"subset", "served"}]
    numbers = [place for place in family if name == "customers" and _is_customer_number(reading, place)]
    if numbers and numbers == family:
        _count_rows(reading, numbers[0])
        return
    family = [place for place in family if place not in numbers]
    wholes = [place for place in family if not _words(reading, place) & _DIVISIONS]
    if family[1:] and _DIVISIONS.intersection(*(_words(reading, place) for place in family)):
        if not _overlap(reading, family):
            _choose(reading, name, family, "they are parts of one whole")
            return
    elif len(wholes) == 1 and chosen and chosen != wholes and (numbers or set(chosen) < set(family)):
        _choose(reading, name, wholes, "the other columns of customers are its parts, or name customers")
    elif steps := [place for place in family if chosen and _is_total_of(reading, chosen, [place])]:
        _choose(
            reading, name, steps[:1], f"{reading.header(name)} repeats its sum on every step of an outage"
        )
        return
    picked = reading.places.get(name, [])
    rivals = [place for place in chosen + rivals if place not in picked and place not in numbers]
    if unexplained := [place for place in rivals if not (picked and _relates(reading, name, place))]:
        _doubt(reading, name, unexplained)
    elif picked and set(picked) <= set(numbers):
        _doubt(reading, name, rivals)
    elif rivals and any(_is_about(question, name) for question in reading.layout.questions):
        _choose(reading, name, picked, "the data show how the other columns of customers relate to it")


def _is_amount(reading: Reading, place: int, name: str) -> bool:
    said = _words(reading, place)
    profile = reading.layout.profiles[(place,)]
    unknown = sum(not word for word in concepts(reading.sheet.headers[place]))
    if "customer" not in said or unknown > 1:
        return False
    if name == "customers":
        return not said & _NO_COUNT and (profile.is_whole or "id" in said)
    return profile.is_number and "duration_unit" in said and not said & {"other", "average", "percent"}


def _relates(reading: Reading, name: str, rival: int) -> bool:
    """Whether a column is shown to be a copy, a part or the total of the chosen one, or those served."""
    chosen = reading.places[name]
    ours = _numbers(reading, *chosen)
    theirs = _numbers(reading, rival)
    said = _words(reading, rival)
    is_whole = not _QUALIFIERS & _words(reading, chosen[0])
    only_ours_are_affected = "affected" in _words(reading, chosen[0]) - said
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = (theirs / ours)[ours > 0]
    units = (1,) if name == "customers" else (1, 60, 1 / 60)
    return bool(
        any((np.abs(ratio / size - 1) < 0.02).all() for size in units)
        or (is_whole and name in reading.layout.proven)
        or ((is_whole or "subset" in said) and said & _QUALIFIERS and (theirs <= ours).mean() >= MOST)
        or ("served" in said and (theirs >= ours).mean() >= MOST)
        or (only_ours_are_affected and is_whole and (said & _QUALIFIERS or (ratio > 2).mean() >= MOST))
        or _is_total_of(reading, [rival], chosen)
    )


def _overlap(reading: Reading, parts: list[int]) -> bool:
    """Whether some of the parts add up to the same as some others, so that their sum would count twice."""
    if len(parts) > _MOST_PARTS:
        return True
    numbers = np.array([values for place in parts if (values := _numbers(reading, place)).any()])
    subsets = [some for size in range(1, len(numbers)) for some in combinations(range(len(numbers)), size)]
    sums = {numbers[list(some)].sum(axis=0).tobytes() for some in subsets}
    return len(sums) < len(subsets)


def _is_total_of(reading: Reading, total: list[int], step: list[int]) -> bool:
    """Whether one column is, on each row of an outage that has several, the sum of another over them."""
    if "outage_id" not in reading.places or total == step:
        return False
    _, ids = distinct(reading.layout.profiles[tuple(reading.places["outage_id"])].cells)
    several = np.bincount(ids)[ids] > 1
    sums = np.bincount(ids, _numbers(reading, *step))[ids]
    return bool(several.any() and (sums == _numbers(reading, *total))[several].mean() >= MOST)


def _is_customer_number(reading: Reading, place: int) -> bool:
    """Under "Customer No", numbers name customers, unless most are far below the largest, like counts."""
    said = [word for word in concepts(reading.sheet.headers[place]) if word - {"filler"}]
    if (
        "customer" not in _words(reading, place)
        or "id" not in said[-1]
        or "affected" in _words(reading, place)
    ):
        return False
    numbers = _numbers(reading, place)
    return _is_plainly_an_id(reading, place) or bool(
        np.median(numbers) > max(numbers.max(initial=0) / 4, 100)
    )


def _is_plainly_an_id(reading: Reading, place: int) -> bool:
    """Whether a column of customers cannot be a count, by its header or by its letters."""
    is_text = not reading.layout.profiles[(place,)].mostly(r"\W*\d.*")
    return "count" not in _words(reading, place) or is_text


def _count_rows(reading: Reading, place: int) -> None:
    """Rows that name a customer each count one, if the outage's id gathers them."""
    numbers = _numbers(reading, place)
    header = quoted(reading.sheet.headers[place])
    is_gathered = "outage_id" in reading.places and (
        reading.layout.profiles[tuple(reading.places["outage_id"])].distinct_share < 1
    )
    _forget(reading, "customers")
    is_long = len({len(f"{number:.0f}") for number in numbers}) <= 2 and numbers.min() >= 1000
    if is_gathered and (is_long or _is_plainly_an_id(reading, place)):
        reading.places.pop("customers", None)
        reading.layout.inferred.discard("customers")
        reading.values["customers"] = np.ones(len(reading.sheet))
        problem = f"{header} names customers, so each row counts as one customer."
        reading.warn("column_in_doubt", problem, Setting("constants.customers", ["1"], Support.DATA))
    else:
        reading.warn(
            "column_in_doubt",
            f"{header} may be a count of customers, or the number of the one customer that the row is about.",
            Setting("columns.customers", [reading.sheet.headers[place], ""], Support.GUESS),
            Setting("constants.customers", ["1"], Support.GUESS),
            key_cure="name it under columns.customers, or for one customer a row set constants.customers = 1",
        )


def _account_for_served(reading: Reading) -> None:
    """The customers affected vary from outage to outage in one area. The customers served do not."""
    if not _is_open(reading, "customers") or "customers" not in reading.places:
        return
    if "affected" in _words(reading, reading.places["customers"][0]) or "customers" in reading.layout.proven:
        return
    counts = _numbers(reading, *reading.places["customers"])
    few = len(counts) / 3
    if few < 3 or not 1 < len(np.unique(counts)) <= few or np.median(counts) < 100:
        return
    spare = [place for place in _spare(reading) if "feeder" not in _words(reading, place)]
    for place in [*reading.places.get("region", []), *spare[:50]]:
        profile = reading.layout.profiles[(place,)]
        areas, codes = distinct(profile.cells)
        if len(set(zip(codes, counts, strict=True))) == len(areas) <= few and not profile.is_number:
            others = reading.layout.suggestion(reading.declared.column("customers")).choices[:-1]
            own = reading.layout.named(reading.places["customers"])
            _forget(reading, "customers")
            reading.warn(
                "column_in_doubt",
                f"{reading.header('customers')} never varies within one "
                f"{quoted(reading.sheet.headers[place])}, so it may count the customers served, and not "
                "those affected.",
                Setting("columns.customers", [*others, own, ""], Support.GUESS),
            )
            return


def _account_for_durations(reading: Reading) -> None:
    """Another duration must be the same in some unit, or be ruled out by the times or the minutes."""
    name = "duration_minutes"
    profiles = reading.layout.profiles
    has_none = {name, "restored_at", "customer_minutes"}.isdisjoint(reading.places)
    named = {
        one.places[0] for one in reading.layout.spare(name) if one.header >= (PERHAPS if has_none else MOSTLY)
    }
    rivals = [
        place
        for place in _spare(reading)
        if place in named
        or (
            "duration" in _words(reading, place)
            and (has_none or not _words(reading, place) & {"other", "subset", "stage"})
            and profiles[(place,)].mostly(r"(?i)-?(?:\d|pt?\d).*")
        )
    ]
    if "customer_minutes" in reading.places:
        return
    if name in reading.places:
        ours = Candidate(tuple(reading.places[name]), 0, 0)
        # Where supply comes back in steps, the customers' mean duration is less than that of the outage.
        is_proven = name in reading.layout.proven
        rivals = [
            place
            for place in rivals
            if not (is_proven and "average" not in _words(reading, place))
            and not same_duration(profiles, ours, Candidate((place,), 0, 0))
        ]
    if rivals and not (has_none and "restored_at" in reading.source.columns):
        _doubt(reading, name, rivals)


def _account_for_indices(reading: Reading) -> None:
    """Beside unplanned SAIDI, a planned or a total one is in no doubt, and nor is a target."""
    for index in ("saidi", "saifi"):
        names = (index, f"{index}_without_major_events")
        chosen = [at for name in names for at in reading.places.get(name, ())]
        is_unplanned = any("unplanned" in _words(reading, at) for at in chosen)
        rivals: dict[str, list[int]] = {name: [] for name in names}
        for place in _spare(reading):
            said = _words(reading, place)
            is_another = "other" in said or (is_unplanned and "unplanned" not in said)
            is_copy = any((_numbers(reading, place) == _numbers(reading, at)).all() for at in chosen)
            if index in said and not (is_another or is_copy):
                rivals[names["without" in said or "normalised" in said]].append(place)
        for name in names:
            if rivals[name] and _is_open(reading, name):
                _doubt(reading, name, rivals[name])


def _account_for_survival(reading: Reading) -> None:
    """With no column for it, every unit counts as failed. Beside one, another must say the same."""
    column = reading.declared.column("failed")
    profiles = reading.layout.profiles
    has_none = {"failed", "events", "age_upper"}.isdisjoint(reading.places)
    for place in _spare(reading):
        profile = profiles[(place,)]
        is_named = "survival" in _words(reading, place)
        has_words = all(len(text) > 1 and own_word(text, column) is not None for text in profile.counts)
        if not (is_named or has_words or (has_none and profile.is_flag and len(profile.counts) > 1)):
            continue
        if "failed" in reading.places:
            ours = distinct(profiles[tuple(reading.places["failed"])].cells)[1]
            if (ours == distinct(profile.cells)[1]).all():
                continue
        elif "events" in reading.places:
            continue
        raise ask(
            f"Column {quoted(reading.sheet.headers[place])} may say which units failed and which were still "
            "working, but is not read.",
            cure="Have one such column, named failed, with 1 for a failure and 0 for a survivor",
        )


def account_for_statuses(reading: Reading) -> None:
    """Other columns than the status may say that a row is no outage, or no asset in service.

    They say it in their values, or as a flag such as "Cancelled" or "In service". Since a switched-off asset
    still ages, that changes no index, and is only a warning.
    """
    status = reading.declared.column("status")
    is_outage = reading.declared.name == "outages"
    used = [
        at for name in ("planned", "cause") if _is_open(reading, name) for at in reading.places.get(name, ())
    ]
    filters = set(map(key, reading.source.keep))
    for place in _spare(reading) + used if "status" not in reading.source.columns else ():
        header = reading.sheet.headers[place]
        profile = reading.layout.profiles[(place,)]
        subject = " ".join(word for word in tokens(header) if word not in ("is", "flag", "y", "n"))
        denies: Callable[[str], bool]
        if key(header) in filters or len(profile.counts) > _MOST_STATUSES:
            continue
        if profile.is_flag and subject in _AFFIRMING[reading.declared.name]:
            denies = lambda text: yes_or_no(text) == 0  # noqa: E731
        elif profile.is_flag and own_word(subject, status) == 0:
            denies = lambda text: yes_or_no(text) == 1  # noqa: E731
        elif is_outage and not profile.is_number:
            denies = lambda text: own_word(text, status) == 0 and key(text) != "test"  # noqa: E731
        else:
            continue
        cells = reading.sheet.columns[place]
        rows = each_value(cells, denies, bool) & ~reading.left_out
        if not is_outage:
            rows &= np.isnat(reading.get("retired_on"))
        if rows.any():
            texts = [text or "" for text in cells.unique().to_pylist()]
            kept = [text for text in texts if not denies(text)]
            reading.warn(
                "column_in_doubt",
                f"{quoted(header)} seems to say that the rows on {reading.lines(rows)} are "
                f"{'no outages' if is_outage else 'not in service'}, but they are read.",
                Setting("keep", [kept, texts], Support.OPEN if is_outage else Support.GUESS, header),
                key_cure='to leave them out, set keep; to read them all, set columns.status = ""',
                needed=is_outage,
                rows=rows,
            )


def report_absent(reading: Reading, loss: str, *names: str, warn_if_likely: bool = False) -> None:
    """Say that none of these columns was read, and which unused ones would fit.

    It is only a note where nothing can have been missed: the file has no column to spare, or, with
    `warn_if_likely`, none that might be the one.
    """
    if not is_unsettled(reading, *names) or not len(reading.sheet) or not _asked(reading).isdisjoint(names):
        return
    problem = f"No column is recognised as {' or '.join(names)}, so {loss}."
    if remarks := [one for name in names for one in reading.layout.spare(name) if one.why == FREE_TEXT]:
        header = quoted(reading.sheet.headers[remarks[0].places[0]])
        problem += f" {header} looks like {FREE_TEXT}, so it is read and published only if you name it."
    likely = any(one.header >= UNSAID for name in names for one in reading.layout.spare(name))
    has_spare = any(reading.sheet.headers[place] for place in unused(reading.sheet, reading.places))
    if not (likely if warn_if_likely else has_spare):
        reading.notes.append(problem)
        return
    settings = [reading.layout.suggestion(reading.declared.column(name)) for name in names]
    fitting = [setting for setting in settings if any(setting.choices)]
    reading.warn(
        "column_not_found",
        problem,
        *(fitting or settings[:1]),
        key_cure=f'if the file has one, name it under {(fitting or settings)[0].key}; if not, set that to ""',
        needed=likely and any(reading.declared.column(name).changes_indices for name in names),
    )


def offer_columns(reading: Reading) -> None:
    """Ask about each column that is not read, though a header or the values point to it.

    Planned and excluded outages leave the indices, so a column that may mark them is a warning in every run.
    """
    for column in reading.declared.columns:
        name = column.name
        if not is_unsettled(reading, name) or name in _asked(reading) or name in reading.layout.inferred:
            continue
        if column.useless_without and column.useless_without not in reading.places:
            continue
        spare = reading.layout.spare(name)
        likely = [one.places for one in spare if one.header > UNSAID or name == "planned"]
        if name == "excluded":
            likely = [(place,) for place in _spare(reading) if _marks_events(reading, place)]
        if not likely:
            continue
        headers = quoted_list(reading.sheet.headers[places[0]] for places in likely)
        setting = Setting(f"columns.{name}", [*map(reading.layout.named, likely), ""], Support.GUESS)
        question = Question(f"{headers} may be {name}, but is not read.", (setting,), needed=False)
        if name == "planned":
            problem = f"{headers} seems to tell planned outages from faults, but is not read."
            needed = any(one.header >= UNSAID for one in spare)
            reading.warn("column_in_doubt", problem, setting._replace(support=Support.OPEN), needed=needed)
        elif name == "excluded":
            problem = f"{headers} seems to mark outages that are excluded from the indices, but is not read."
            cure = 'name it under columns.excluded and translate its values, or set that to ""'
            reading.warn("column_in_doubt", problem, setting, key_cure=cure, needed=False)
        else:
            reading.offers.append(question)


def _marks_events(reading: Reading, place: int) -> bool:
    """A column that names or numbers exceptional events is no flag until its values are translated."""
    profile = reading.layout.profiles[(place,)]
    is_named = "exceptional" in _words(reading, place) and not profile.is_date()
    return is_named and any(yes_or_no(text) != 0 for text in profile.counts)


def _asked(reading: Reading) -> set[str]:
    """Our columns that a warning already asks about."""
    settings = (setting for notice in reading.warnings for setting in notice.question.settings)
    return {setting.key.partition(".")[2] for setting in settings}
