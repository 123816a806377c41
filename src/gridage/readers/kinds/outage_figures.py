"""Figures that an outage's row states twice: its duration, and its customer minutes."""

from __future__ import annotations

import numpy as np

from gridage.readers.ambiguity import Ambiguity, Setting, Support
from gridage.readers.mapping.reading import Reading
from gridage.readers.mapping.units import apply_unit, report_overruled_header, settle_clocks
from gridage.schemas.arrays import Flags, Floats

#: Two statements of a figure agree within this share of it, or within a minute for each customer.
_TOLERANCE = 0.1


def apply_units(reading: Reading, elapsed: Floats) -> None:
    """Bring durations, customer minutes and energy to our units, each shown by the others where it can be."""
    customers = np.where(reading.get("customers") >= 1, reading.get("customers"), np.nan)
    with np.errstate(over="ignore", invalid="ignore"):
        settle_clocks(reading, "customer_minutes", {"the customers and times": customers * elapsed})
        if (elapsed > 0).any():
            apply_unit(reading, "customer_minutes", {"the customers and times": customers * elapsed})
        in_hours = reading.source.customer_time_unit == "hours" and "customer_minutes" in reading.unitless
        each = reading.in_header_unit("customer_minutes") * (60 if in_hours else 1) / customers
        witnesses = {"the start and end times": elapsed, "the customer minutes": each}
        is_stated = (
            reading.source.duration_unit or np.isfinite(reading.in_header_unit("duration_minutes")).any()
        )
        if (
            is_stated
            and "customer_minutes" in reading.unitless
            and reading.header_unit("customer_minutes") is None
        ):
            del witnesses["the customer minutes"]  # Of the two, it is their unit that is in doubt.
        settle_clocks(reading, "duration_minutes", witnesses)
        report_overruled_header(reading, "duration_minutes", "duration", witnesses)
        apply_unit(reading, "duration_minutes", witnesses)
        product = customers * reading.get("duration_minutes")
        apply_unit(reading, "customer_minutes", {"the customers and durations": product})
    try:
        report_overruled_header(reading, "energy_kwh", "energy", {})
        apply_unit(reading, "energy_kwh")
    except Ambiguity as ambiguity:
        reading.do_without("energy_kwh", "unit_in_doubt", ambiguity)


def settle_figures(reading: Reading, elapsed: Floats) -> None:
    """Fill in the duration and the customer minutes, and report where the file contradicts itself.

    Stated minutes are used before customers × duration, and a stated duration before the two times.
    """
    values = reading.values
    stated = _unless_all_zero(reading, "duration_minutes", elapsed, "the two times")
    duration = np.where(np.isnan(stated), elapsed, stated)
    customers = reading.get("customers")
    with np.errstate(over="ignore", invalid="ignore"):
        product = customers * duration
        lost = _unless_all_zero(reading, "customer_minutes", product, "customers × duration")
        _compare_durations(
            reading, stated, elapsed, known_otherwise=np.isfinite(lost).mean() > 0.5 if len(lost) else True
        )
        _compare_minutes(reading, lost, product, customers)
    if (uncounted := (customers == 0) & (lost > 0) & ~(reading.get("reinterruption") == 1)).any():
        values["customers"] = np.where(uncounted, np.nan, customers)
        reading.warn(
            "figures_disagree",
            f"On {reading.lines(uncounted)}, {reading.header('customers')} is 0 though customer minutes were "
            "lost. The customers are taken as not known, so SAIFI is too low.",
            cure="Export the customers",
            rows=uncounted,
        )
    values["duration_minutes"] = duration
    values["customer_minutes"] = np.where(np.isnan(lost), product, lost)
    has_minutes = ~np.isnan(values["customer_minutes"])
    reading.recovered |= {"customer_minutes": has_minutes}
    reading.recovered |= dict.fromkeys(("duration_minutes", "restored_at", "started_at"), ~np.isnan(duration))


def _unless_all_zero(reading: Reading, name: str, other: Floats, description: str) -> Floats:
    """A column of zeros beside real figures was never filled in, or its formulas were never calculated."""
    stated = reading.get(name)
    compared = ~np.isnan(stated) & (other > 1)
    if compared.sum() < 2 or np.nanmax(np.abs(stated)) > 0:
        return stated
    reading.warn(
        "figures_disagree",
        f"{reading.header(name)} is 0 in every row, so {name} is taken from {description}.",
        Setting(f"columns.{name}", [""], Support.DATA),
        cure="Fill it in",
        rows=compared,
    )
    return np.full(len(stated), np.nan)


def _disagreeing(stated: Floats, other: Floats, slack: Floats | float) -> Flags | None:
    """The rows that disagree, if most of those with both figures do."""
    compared = np.isfinite(stated) & np.isfinite(other) & (other > 0)
    apart = compared & (np.abs(stated - other) > np.maximum(_TOLERANCE * other, slack))
    return apart if 2 * apart.sum() > compared.sum() else None


def _ratio(stated: Floats, other: Floats, rows: Flags) -> str:
    return f"{np.median(stated[rows] / other[rows]):.3g} times"


def _compare_durations(reading: Reading, stated: Floats, elapsed: Floats, *, known_otherwise: bool) -> None:
    apart = _disagreeing(stated, elapsed, 1)
    if apart is None or any(notice.code == "unit_in_doubt" for notice in reading.warnings):
        return
    reading.warn(
        "figures_disagree",
        f"{reading.header('duration_minutes')} disagrees with the time from the start to "
        f"{reading.header('restored_at')} in every unit: on {reading.lines(apart)} it is typically "
        f"{_ratio(stated, elapsed, apart)} that. The stated duration is used.",
        *(
            []
            if "duration_minutes" in reading.source.columns
            else [
                Setting(
                    "columns.duration_minutes",
                    [reading.layout.named(reading.places["duration_minutes"]), ""],
                    Support.GUESS,
                )
            ]
        ),
        cure="If the times are right, remove the column",
        needed=not known_otherwise,
        rows=apart,
    )


def _compare_minutes(reading: Reading, lost: Floats, product: Floats, customers: Floats) -> None:
    apart = _disagreeing(lost, product, customers)
    if apart is None:
        return
    staged = " That is to be expected if supply came back in steps." * bool(
        (lost[apart] < product[apart]).all()
    )
    reading.warn(
        "minutes_disagree",
        f"{reading.header('customer_minutes')} disagrees with customers × duration in every unit: on "
        f"{reading.lines(apart)} it is typically {_ratio(lost, product, apart)} that.{staged} The stated "
        "minutes are used.",
        rows=apart,
    )
