"""Rows of the asset register, and the further columns that [attributes] names."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridage.readers.ambiguity import Ambiguity, Setting, Support, quoted_list
from gridage.readers.formats.sheet import TEXT, each_value, filled, joined, mask, matches, tidy
from gridage.readers.kinds.connectivity import read_connectivity
from gridage.readers.kinds.statuses import (
    GONE,
    NOT_YET,
    account_for_statuses,
    leave_out,
    report_sums,
    statuses,
)
from gridage.readers.mapping.candidates import NAMED, UNSAID, is_a_measure
from gridage.readers.mapping.headers import concepts, key, mentions, unit_in
from gridage.readers.mapping.layout import locate, one_class
from gridage.readers.mapping.profiles import Places, Profiles
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.units import apply_unit
from gridage.readers.mapping.unused_columns import account_for, is_open, report_absent, sampled
from gridage.readers.mapping.values import read_dates, read_life_dates
from gridage.readers.parsing.cells import composed, present
from gridage.readers.parsing.numbers import NumberColumn, floats
from gridage.schemas.arrays import Flags
from gridage.schemas.calendar import DAY, TO_THE_YEAR, same_period
from gridage.schemas.config import Config
from gridage.schemas.config.attributes import ATTRIBUTE_PREFIX
from gridage.schemas.inputs import UNITS
from gridage.schemas.vocabulary import DAYS_PER_YEAR

#: Half of a distribution network's sections are never longer than this, in km.
_LONG_SECTION = 100
_TALLEST_POLE = 0.04
_POLES = ("pole", "poles")
_OLDEST = 150
_NEARLY_ALL = 0.9
_MANY_ASSETS = 20
_FEW_YEARS = 5


def account_for_register_columns(reading: Reading) -> None:
    """Ask about each unused column that may hold the length or the install date."""
    account_for(reading, "length_km", {"length", "length_unit"}, _is_no_rival_length)
    if "installed_on" in reading.places:
        account_for(reading, "installed_on", {"installed", "made", "renewed"}, _is_about_as_early)


def _is_no_rival_length(reading: Reading, name: str, rival: Places) -> bool:
    """It must measure the same lines about alike. A bare "m" is as often a height or a depth."""
    header = reading.sheet.headers[rival[0]]
    unit = unit_in(header, "length")
    if not (mentions(header, "length") or mentions(header, "route") or unit in ("km", "mi")):
        return True
    if name not in reading.places:
        return False
    ours = sampled(reading, *reading.places[name])
    theirs = sampled(reading, *rival)
    if not (both := (ours > 0) & (theirs > 0)).any() or (theirs > 0).sum() > 1.25 * both.sum():
        return not theirs.any()
    if not all(concepts(header)):  # It is the length of something else, such as a duct.
        return True
    sizes = UNITS["length"]
    own = reading.header_unit(name)
    ratios = [sizes[own] / sizes[unit]] if own and unit else [size / sizes["m"] for size in sizes.values()]
    ratio = np.median(theirs[both] / ours[both])
    return bool(np.isclose([[ratio], [1 / ratio]], ratios, rtol=0.2).any())


def _is_about_as_early(reading: Reading, name: str, rival: Places) -> bool:
    """An asset is made, built and switched on within a few years."""
    ours, theirs = (
        floats(pc.extract_regex(profile.cells, r"(?P<year>(?:19|20)\d\d)").flatten()[0])
        for profile in (reading.profile(name), reading.layout.profiles[rival])
    )
    apart = np.abs(ours - theirs)
    return bool((apart > _FEW_YEARS).sum() <= (apart <= _FEW_YEARS).sum())


def finish_assets(reading: Reading, config: Config) -> None:
    """Install and retirement dates with their precision, lengths in km, and the rows that count."""
    read_life_dates(reading, "installed_on", config.network.timezone, keep_early=True)
    read_life_dates(reading, "retired_on", config.network.timezone)
    if "age_years" in reading.values:
        _date_by_ages(reading, config)
    if "retired_on" in reading.values and (reading.values["retired_on"] < reading.get("installed_on")).any():
        _uncross(reading, "retired")
        _uncross(reading, "installed")
    status = statuses(reading)
    undated = (status == GONE) & np.isnat(reading.get("retired_on"))
    leave_out(reading, undated | (status == NOT_YET), "are not in service")
    account_for_statuses(reading)
    _read_lengths(reading)
    _report_standard_lives(reading)
    for name in ("length_km", "quantity"):
        report_sums(reading, name, np.isnat(reading.get("installed_on")))
    read_connectivity(reading)
    is_device = filled(reading.get("device"))
    if "asset_class" in reading.places:
        reading.values["asset_class"] = pc.coalesce(reading.values["asset_class"], reading.get("device"))
        _report_doubtful_class(reading)
        if "age_years" not in reading.values and not is_device.all():
            report_absent(reading, "no asset has a known age", "installed_on")
    elif not is_device.all():
        _ask_for_class(reading, ~is_device)
    read_attributes(reading, config.attributes.names)
    if "asset_id" not in reading.values:
        _name_groups(reading)


def _ask_for_class(reading: Reading, rows: Flags) -> None:
    """A file with no class must add columns to known assets. In a run, the merge sees to that."""
    known = reading.layout.profiles.known_ids
    if known is None:
        return
    if known:
        ids = reading.values["asset_id"].filter(rows)
        adds = 2 * mask(pc.is_in(ids, pa.array(known, TEXT))).sum() >= len(ids)
    else:
        adds = {"installed_on", "age_years", "quantity"}.isdisjoint(reading.places)
        adds &= len(reading.places) > 1 and "length_km" not in reading.places
    if not adds:
        raise Ambiguity(reading.layout.missing(reading.declared.column("asset_class")))
    reading.notes.append("It has no class, so it adds its columns to the assets of the other registers.")


def _name_groups(reading: Reading) -> None:
    """An age profile's rows get ids from what tells them apart, so that a later profile corrects them."""
    names = ["asset_class", "region", "feeder_id", "voltage_level"]
    names += [name for name in reading.values if name.startswith(ATTRIBUTE_PREFIX)]
    labels = [pa.array(reading.values[name], TEXT) for name in names if name in reading.values]
    years = pc.utf8_slice_codeunits(pa.array(reading.get("installed_on")).cast(TEXT), 0, 4)
    ids = pd.Series(pd.array(joined(*labels, years.fill_null("undated"), separator=" "), dtype="str"))
    repeat = ids.groupby(ids).cumcount() + 1
    reading.values["asset_id"] = pa.array(ids.where(repeat == 1, ids + " #" + repeat.astype("str")), TEXT)
    reading.notes.append("It has no asset ids, so each row is named after its class and its install year.")


def _date_by_ages(reading: Reading, config: Config) -> None:
    """An age in whole years is known only to the year, and is taken as half a year more."""
    installed = reading.get("installed_on")
    ages = reading.values["age_years"]
    reading.unreadable((ages < 0) | (ages > _OLDEST), "age_years", f"is no age from 0 to {_OLDEST} years")
    if "installed_on" in reading.places and "ages_as_of" not in reading.places:
        reading.blanked.pop("age_years", None)
        return
    if "ages_as_of" not in reading.places:
        reading.warn(
            "column_in_doubt",
            f"It has ages in {reading.header('age_years')} and no install dates. The ages are not used, "
            "since the day on which they held is not known.",
            Setting("constants.ages_as_of", [date.today()], Support.GUESS),
        )
        return
    read_dates(reading, "ages_as_of", config.network.timezone)
    is_whole = not (ages % 1 > 0).any()
    used = np.isnat(installed) & (ages >= 0) & (ages <= _OLDEST)
    days = np.round((np.where(used, ages, 0) + is_whole / 2) * DAYS_PER_YEAR).astype("timedelta64[D]")
    dates = reading.values["ages_as_of"] - days
    if is_whole:
        dates = dates.astype("datetime64[Y]") + np.timedelta64(6, "M")
        dates = np.minimum(dates.astype("datetime64[us]"), reading.values["ages_as_of"])
    reading.values["installed_on"] = np.where(used, dates, installed)
    reading.values["installed_precision"][used] = TO_THE_YEAR * is_whole
    reading.places.setdefault("installed_on", reading.places["age_years"])
    reading.describe("installed_on", "from the age")


def _read_lengths(reading: Reading) -> None:
    witnesses = {}
    if (place := reading.sheet.derived.get("length_km")) is not None:
        witnesses["the lines' shapes"] = NumberColumn(reading.sheet.columns[place]).read(".")
    try:
        apply_unit(reading, "length_km", witnesses)
    except Ambiguity as ambiguity:
        if "length_km" not in reading.layout.inferred:
            raise
        reading.do_without("length_km", "unit_in_doubt", ambiguity, needed=True)
    if "length_km" not in reading.values:
        return
    if "quantity" in reading.values and mentions(reading.labels("length_km")[0], "total"):
        reading.values["length_km"] /= np.fmax(reading.values["quantity"], 1)
        reading.describe("length_km", "shared among the row's units")
    lengths = reading.values["length_km"]
    if (lengths < _TALLEST_POLE).any():
        is_pole = each_value(reading.get("asset_class"), lambda text: key(text).endswith(_POLES), bool)
        if (heights := is_pole & (lengths < _TALLEST_POLE)).any():
            reading.values["length_km"] = np.where(heights, np.nan, lengths)
            reading.notes.append(f"Poles are counted, so their {reading.header('length_km')} is not read.")
    if 2 * (lengths > _LONG_SECTION).sum() > (lengths > 0).sum():
        reading.warn(
            "unit_in_doubt",
            f"Most lengths in {reading.header('length_km')} are over {_LONG_SECTION} km.",
            Setting("length_unit", ["m", "ft", "km"]),
            needed=not reading.source.length_unit,
        )


def _report_standard_lives(reading: Reading) -> None:
    """Retirements that all fall at the same few ages are the ends of book lives, and have not happened."""
    lives = (reading.get("retired_on") - reading.get("installed_on")) / DAY
    years = np.round(lives[lives > 0] / DAYS_PER_YEAR)
    is_regular = len(years) >= _MANY_ASSETS and len(np.unique(years)) <= 5 and not (years % 5).any()
    if is_regular and is_open(reading, "retired_on"):
        reading.warn(
            "column_in_doubt",
            f"{reading.header('retired_on')} is always a round number of years after the installation, so it "
            "may be when an asset is due to retire, and not when it did.",
            Setting("columns.retired_on", ["", reading.layout.named(reading.places["retired_on"])]),
        )


def _report_doubtful_class(reading: Reading) -> None:
    """Under a bare header such as "Class", numbers may be ratings, and one value tells nothing apart."""
    layout = reading.layout
    places = tuple(reading.places["asset_class"])
    if any(one.places == places and one.header >= NAMED for one in layout.candidates.get("asset_class", [])):
        return
    profile = layout.profiles[places]
    own = layout.named(places)
    rivals = [
        reading.sheet.headers[one.places[0]]
        for one in layout.spare("asset_class")
        if one.header > UNSAID and layout.profiles[one.places].commonest_share < _NEARLY_ALL
    ]
    if profile.is_number:
        reading.warn(
            "column_in_doubt",
            f"asset_class is read from {reading.header('asset_class')}, but that holds numbers, which may be "
            "ratings or strength classes. Each class gets a model of its own.",
            Setting("columns.asset_class", [*rivals, own], Support.GUESS),
            one_class(layout, Support.GUESS),
            key_cure="set columns.asset_class, or for one class constants.asset_class",
        )
    elif rivals and profile.commonest_share >= _NEARLY_ALL and len(profile.cells) >= _MANY_ASSETS:
        reading.warn(
            "column_in_doubt",
            f"asset_class is read from {reading.header('asset_class')}, in which nearly all assets are "
            f"alike. {quoted_list(rivals)} would tell them apart.",
            Setting("columns.asset_class", [*rivals, own]),
            needed=round(profile.distinct_share * len(reading.sheet)) > 1,
        )


def _uncross(reading: Reading, event: str) -> None:
    """The middle of a vague date must not put a retirement before an installation in the same period."""
    installed = reading.get("installed_on")
    retired = reading.get("retired_on")
    crossed = (retired < installed) & same_period(installed, retired, reading.values[f"{event}_precision"])
    own, other = (retired, installed) if event == "retired" else (installed, retired)
    reading.values[f"{event}_on"] = np.where(crossed, other, own)


def is_placeholder(assets: pd.DataFrame, config: Config) -> Flags:
    """Install dates that mean "not known": 1900 or earlier, or listed in the configuration."""
    stated = assets["installed_on"].to_numpy().astype("datetime64[D]")
    unknown = stated <= np.datetime64("1900-12-31")
    for placeholder in map(np.datetime64, config.quality.placeholder_dates):
        unknown |= (stated == placeholder) | same_period(stated, placeholder, assets["installed_precision"])
    return unknown


def read_attributes(reading: Reading, names: Iterable[str]) -> None:
    """Add a text column "attribute:NAME" for each name that is a header of the file, or one of our columns.

    A column of numbers is spelled with a decimal point, however the file wrote it.
    """
    headers = set(map(key, reading.sheet.headers))
    for name in names:
        if name != "device" and name in reading.values and isinstance(reading.values[name], pa.Array):
            reading.places[ATTRIBUTE_PREFIX + name] = reading.places.get(name, [])
            cells = reading.values[name]
        elif key(name) in headers:
            place = locate(reading.sheet, name, "[attributes]")
            reading.places[ATTRIBUTE_PREFIX + name] = [place]
            cells = _plain(reading, place)
        else:
            continue
        reading.values[ATTRIBUTE_PREFIX + name] = pd.array(cells, dtype="str")


def _plain(reading: Reading, place: int) -> pa.Array:
    cells = composed(present(tidy(reading.sheet.columns[place]), as_text=True))
    texts = present(cells.unique())
    if matches(texts, r"[-+]?(?:0|0[.,]\d+|[1-9][\d\s.,']*)").sum() < filled(texts).sum():
        return cells
    digits = present(cells)
    numbers = reading.further_numbers(place, digits)
    if (np.isnan(numbers) & filled(digits)).any() or (np.abs(numbers) >= 1e10).any():
        return cells
    return pa.array(numbers, from_pandas=True).cast(TEXT)


def possible_attributes(profiles: Profiles, unused: list[str]) -> tuple[str, ...]:
    """The unused columns that are mostly filled and vary: measures, or texts with few values."""
    found = []
    for place, header in enumerate(profiles.sheet.headers[:200]):
        profile = profiles[(place,)]
        if (
            header not in unused
            or mentions(header, "row")
            or 2 * len(profile.cells.drop_null()) < len(profile.cells)
        ):
            continue
        if len(profile.counts) > 1 and not mentions(header, "id") and not profile.is_date():
            has_few_values = len(profile.counts) <= len(profile.sample) / 2
            if has_few_values or (profile.is_number and is_a_measure(profile)):
                found.append(header)
    return tuple(found)
