"""The monthly review: the latest months beside the year before, and the feeders that have got worse."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.special import betainc

from gridage.history.counting import weights
from gridage.history.history import History
from gridage.indices.grouping import divided, served_in
from gridage.schemas.arrays import Floats
from gridage.schemas.calendar import DAY, Calendar
from gridage.schemas.counting import WITHOUT_MAJOR_EVENTS

#: A month is reviewed once the exports reach to within this many days of its end.
DAYS_SHORT = 3
#: A feeder is judged on these numbers of months, against at most so many months before them.
WINDOWS = (3, 6, 12)
MONTHS_BEFORE = 60
#: With fewer observed days before a window, too little is known of what to expect.
FEWEST_DAYS_BEFORE = 330
#: A feeder is named below the chance LIMIT / feeders. That gives about one false alarm a year.
LIMIT = 0.1
#: The limit is never above this, so that a network of a few feeders does not have an alarm every year.
HIGHEST_CHANCE = 0.005
#: The other feeders show the weather. A usual year counts for as much as this many of their failures.
USUAL_WEATHER = 10


def monthly_review(history: History, rows: pd.DataFrame) -> pd.DataFrame:
    """The table of that name. `rows` are the outages' `numerators`."""
    calendar = history.calendar
    end = _end_of_review(history.calendar)
    shares = divided(rows, served_in(rows["year"], history)).assign(failures=rows["failures"])
    started = history.outages.loc[rows.index, "started_at"].to_numpy()
    # A period with no outage has an index of 0, if the index is known at all.
    when_none = shares.count().where(lambda count: count > 0) * 0
    periods = []
    for months in (1, 12):
        for year_before in (False, True):
            first_day, next_day = (end - 12 * year_before - np.array([months, 0])).astype("datetime64[D]")
            if days := _days_observed(calendar, first_day, next_day):
                within = shares[(started >= first_day) & (started < next_day)]
                periods.append(
                    {
                        "months": months,
                        "year_before": year_before,
                        "first_day": first_day,
                        "last_day": next_day - DAY,
                        "days_observed": days,
                        **(within.sum(min_count=1) if len(within) else when_none),
                        "failures": within["failures"].sum(),
                    }
                )
    return pd.DataFrame(periods)


def feeder_alerts(history: History) -> pd.DataFrame:
    """The table of that name."""
    counts = weights(history, WITHOUT_MAJOR_EVENTS)["failures"] > 0
    failures = history.outages.loc[counts, ["started_at", "feeder_id"]].dropna()
    months = _end_of_review(history.calendar) + np.arange(-MONTHS_BEFORE - max(WINDOWS), 1)
    month = np.searchsorted(months, failures["started_at"].to_numpy().astype("datetime64[M]"), side="right")
    feeder, names = pd.factorize(failures["feeder_id"], sort=True)
    if not len(names):
        return pd.DataFrame()
    # The first and the last row hold what lies before and after the months.
    by_month = np.zeros((len(months) + 1, len(names)))
    np.add.at(by_month, (month, feeder), 1)
    firsts = months.astype("datetime64[D]")
    days = np.array([_days_observed(history.calendar, *span) for span in pairwise(firsts)])
    alerts = worsened(by_month[1:-1], days, by_month[0] > 0)
    return alerts.assign(feeder_id=names[alerts.index]).sort_values(
        ["chance", "feeder_id"], ignore_index=True
    )


def worsened(failures: Floats, days: Floats, known_before: np.ndarray) -> pd.DataFrame:
    """The feeders that have got worse, indexed by their column in `failures[month, feeder]`.

    `days` are those observed in each month. `known_before` marks the feeders that failed before the first.
    Any other may be new or renamed, so its past begins after the month of its first failure.
    """
    in_service = known_before | (np.cumsum(failures, axis=0) > failures)
    tests = pd.concat(_window_test(failures, days, in_service, months) for months in WINDOWS)
    limit = min(LIMIT / max(tests.index.nunique(), 1), HIGHEST_CHANCE)
    alerts = tests[tests["chance"] < limit].sort_values("chance", kind="stable")
    return alerts[~alerts.index.duplicated()]


def _window_test(failures: Floats, days: Floats, in_service: np.ndarray, months: int) -> pd.DataFrame:
    """Each feeder's failures in the last months, against a negative binomial law from the months before.

    The weather w of a month is measured by the other feeders' failures in it. A feeder with y failures over
    a past weather of W has the rate (y + a) / (W + a / m), where the rates of feeders follow a gamma law of
    mean m and shape a: the frailty. Its expected failures e are that rate times the window's weather, with
    the variance φ (e + e² (1 / (y + a) + 1 / the others' failures)). φ is the dispersion seen in the past.
    """
    before = slice(-months - MONTHS_BEFORE, -months)
    window = slice(-months, None)
    judged = (in_service[before] * days[before, None]).sum(axis=0) >= FEWEST_DAYS_BEFORE
    if not (judged.any() and days[window].any() and (failures * in_service)[before][:, judged].any()):
        return pd.DataFrame({"months": 0, "failures": 0, "expected": 0.0, "chance": 1.0}, index=np.arange(0))
    counts = failures[:, judged]
    served = in_service[:, judged]

    # Weather is in usual days: those that would bring the other feeders as many failures.
    daily = (counts * served)[before].sum(axis=0) / (served * days[:, None])[before].sum(axis=0)
    others = _of_the_others(counts * served)
    others_usual = _of_the_others(served * daily) * days[:, None]
    usual = USUAL_WEATHER / months
    weather = days[:, None] * (others + usual) / (others_usual + usual) * served

    past = (counts * served)[before].sum(axis=0)
    exposure = weather[before].sum(axis=0)
    mean = past.sum() / exposure.sum()
    spread = np.mean((past / exposure - mean) ** 2 - mean / exposure)
    shape = np.clip(mean**2 / max(spread, 1e-12), 0.5, max(len(past) / 4, 0.5))
    rate = (past + shape) / (exposure + shape / mean)

    seen = counts[window].sum(axis=0)
    expected = rate * weather[window].sum(axis=0)
    dispersion = _dispersion((counts * served)[before], weather[before] * past / exposure, months)
    doubt = 1 / (past + shape) + 1 / (others[window].sum(axis=0) + USUAL_WEATHER)
    variance_ratio = dispersion * (1 + expected * doubt)
    # P(X >= seen) of a negative binomial with this mean and ratio of variance to mean.
    chance = betainc(np.maximum(seen, 1), expected / (variance_ratio - 1), 1 - 1 / variance_ratio)
    columns = {"months": months, "failures": seen.astype(int), "expected": expected}
    return pd.DataFrame(columns | {"chance": np.where(seen > 0, chance, 1.0)}, index=np.flatnonzero(judged))


def _of_the_others(values: Floats) -> Floats:
    return values.sum(axis=1, keepdims=True) - values


def _dispersion(counts: Floats, fitted: Floats, months: int) -> float:
    """Pearson's χ² over its degrees of freedom, in past periods of so many months, and at least 1."""
    periods = len(counts) // months
    seen, expected = (
        values[-periods * months :].reshape(periods, months, -1).sum(axis=1) for values in (counts, fitted)
    )
    used = expected > 0.2
    freedom = used.sum() - used.any(axis=0).sum()
    return max(1.0, ((seen - expected)[used] ** 2 / expected[used]).sum() / freedom) if freedom >= 10 else 1.0


def _end_of_review(calendar: Calendar) -> np.datetime64:
    """The month after the last one that is reviewed."""
    return (calendar.end + DAYS_SHORT * DAY).astype("datetime64[M]")


def _days_observed(calendar: Calendar, first: np.datetime64, end: np.datetime64) -> int:
    return int(np.diff(calendar.between(first, end).spans, axis=1).sum() / DAY)
