"""Score gridage's forecasts against what followed, on yearly figures that utilities filed.

    python benchmarks/track_record.py FOLDER            every record in the folder
    python benchmarks/track_record.py FOLDER --ages     whether knowing the ages of gas mains helps
    python benchmarks/track_record.py FOLDER --filed    against the forecasts filed in New Zealand

Each forecast is a `Study` of the totals up to its origin. A plain local level is scored on the same cases.
The priors were set on half of the utilities, so the other half is reported first. track_cases.py describes
the files and the cases.
"""

import argparse
import os
import time
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
from track_cases import (
    BASE_YEARS,
    HORIZONS,
    QUANTILES,
    RECORDS,
    cases_of,
    plain_local_level,
    scores,
    series_of,
    sets_the_priors,
)

from gridage import Study
from gridage.level.past import LEAST_YEARS

ORDINARY = "_without_major_events"
#: The Weibull shape that is stated for corrosion leaks, and the year taken for mains from before 1940.
GAS_SHAPE = 3.0
BEFORE_1940 = 1925
KM_PER_MILE = 1.609344
#: How far the error and the interval score may lie above the plain local level's.
ALLOWANCE = 0.02


def of_totals(record, past, years=HORIZONS):
    """The forecast from a utility's past values alone."""
    major_events = "exclude" if record.column.endswith(ORDINARY) else "include"
    config = {"forecast": {"years": int(years), "major_events": major_events}}
    totals = pd.DataFrame({"year": past.index, record.column: past.to_numpy()})
    return Study.from_frames(totals=totals, config=config).forecast().table("forecast")


def with_ages(profiles, retirements):
    """A forecaster that knows the miles of main by decade: at the origin, or in every year up to it."""

    def forecaster(record, past):
        origin = past.index[-1]
        register = gas_register(profiles.loc[past.name].loc[:origin], retirements)
        totals = pd.DataFrame({"year": past.index, "asset_class": "main", "failures": past.to_numpy()})
        config = {"forecast": {"years": HORIZONS}, "classes": {"main": {"shape": GAS_SHAPE}}}
        study = Study.from_frames(assets=register, totals=totals, config=config)
        carrying_on = set(study.table("forecast")["scenario"]) & {"current_practice"} or {"no_renewal"}
        return study.forecast(name=carrying_on.pop()).table("forecast")

    return forecaster


def gas_register(miles, retirements):
    """A row for each decade's mains, from their miles by [year, decade]. Miles that vanished were retired."""
    origin = miles.index[-1]
    rows = []
    for decade, by_year in miles.fillna(0).items():
        first = int(decade[:4]) if decade[:4].isdigit() else BEFORE_1940 - 5
        installed = f"{min((2 * first + 10) // 2, (first + origin + 1) // 2, origin)}-01-01"
        installed = None if decade == "unknown" else installed
        rows.append((installed, None, by_year.iloc[-1]))
        if retirements and first + 10 <= miles.index[0]:
            lost = -by_year[::-1].cummax()[::-1].diff().iloc[1:]
            rows += [(installed, f"{year}-07-01", gone) for year, gone in lost.items()]
    register = pd.DataFrame(rows, columns=["installed_on", "retired_on", "miles"]).query("miles > 0")
    # No row of a register may be longer than 40,000 km, so each stands for 1,000 alike sections.
    return register.assign(
        asset_id=register.index.astype(str),
        asset_class="main",
        length_km=register.pop("miles") * KM_PER_MILE / 1000,
        quantity=1000,
    )


def forecasts_of(forecaster, record, series, cases):
    """[case, (p10, median, p90)], and the seconds of CPU that each study took."""
    columns = [f"{record.column.removesuffix(ORDINARY)}_{quantile}" for quantile in QUANTILES]
    forecasts = np.empty((len(cases), len(columns)))
    seconds = []
    for (utility, origin), own in cases.groupby(["utility", "origin"]):
        past = series.loc[utility, :origin].dropna()
        began = time.process_time()
        table = forecaster(record, past)
        seconds.append(time.process_time() - began)
        forecasts[own.index] = table.set_index("year").loc[own["year"], columns]
    return forecasts, seconds


def compare(record, series, forecasters, every):
    """Each method's scores, on the utilities that did not set the priors and then on all."""
    cases = cases_of(series)
    cases = cases[cases["origin"] % every == 0].reset_index(drop=True)
    forecasts = {"plain local level": plain_local_level(series, cases, record)}
    seconds = {}
    for name, forecaster in forecasters.items():
        forecasts[name], seconds[name] = forecasts_of(forecaster, record, series, cases)
    apart = ~(cases["utility"].map(sets_the_priors).to_numpy() & record.sets_priors)
    halves = {"held out": apart} | ({} if apart.all() else {"all": np.ones(len(cases), dtype=bool)})
    rows = [
        {"record": record.title, "utilities": half, "forecasts": chosen.sum(), "method": name}
        | scores(cases[chosen], values[chosen])
        | {"seconds": np.median(seconds.get(name, np.nan))}
        for half, chosen in halves.items()
        if chosen.any()
        for name, values in forecasts.items()
    ]
    return pd.DataFrame(rows)


def against_filed(history, filed):
    """The absolute log error of three forecasts of each year for which a distributor filed one.

    `history` has utility, year and saidi. `filed` has utility, made, year and own_forecast. gridage and the
    five-year mean know only the years before `made`, and need LEAST_YEARS of them.
    """
    record = next(each for each in RECORDS if each.file == "nz-electric.csv")
    saidi = history[history["saidi"] > 0].set_index(["utility", "year"])["saidi"].sort_index()
    filed = filed[filed["own_forecast"] > 0].join(saidi, on=["utility", "year"], how="inner")
    errors = []
    for (utility, made), own in filed.groupby(["utility", "made"]):
        past = saidi[utility].loc[: made - 1]
        if len(past) >= LEAST_YEARS:
            median = of_totals(record, past, own["year"].max() - past.index[-1]).set_index("year")[
                "saidi_p50"
            ]
            forecasts = pd.DataFrame(
                {
                    "gridage": own["year"].map(median),
                    "filed": own["own_forecast"],
                    "five-year mean": past.tail(BASE_YEARS).mean(),
                }
            )
            errors.append(np.log(forecasts.div(own["saidi"], axis=0)).abs().assign(utility=utility))
    return pd.concat(errors).set_index("utility")


def show_against_filed(folder):
    """Each method's mean error, and its gap to gridage's with a standard error clustered by distributor."""
    errors = against_filed(*(pd.read_csv(folder / f"nz-own-{name}.csv") for name in ("history", "forecasts")))
    gaps = errors.sub(errors["gridage"], axis=0)
    by_utility = (gaps - gaps.mean()).groupby("utility").sum()
    table = pd.DataFrame({"log error": errors.mean(), "gap": gaps.mean()})
    table["standard error"] = by_utility.std() * np.sqrt(len(by_utility)) / len(errors)
    print(f"{len(errors)} forecasts of {len(by_utility)} distributors")
    print(table.to_string(float_format="{:.3f}".format))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--ages", action="store_true", help="score the gas networks with their age profiles")
    parser.add_argument("--filed", action="store_true", help="compare with the distributors' own forecasts")
    parser.add_argument("--held-out", action="store_true", help="skip the utilities that set the priors")
    parser.add_argument("--every", type=int, default=1, help="use only the origins that this number divides")
    parser.add_argument("--only", default="", help="score only the records whose title holds this text")
    arguments = parser.parse_args()
    if arguments.filed:
        show_against_filed(arguments.folder)
        return
    tables = []
    for record in RECORDS:
        series = series_of(arguments.folder, record)
        forecasters = {"gridage": of_totals}
        if (
            series.empty
            or arguments.only not in record.title
            or (arguments.ages and "gas" not in record.file)
        ):
            continue
        if arguments.held_out and record.sets_priors:
            series = series[~series.index.map(sets_the_priors).to_numpy(bool)]
        if arguments.ages:
            ages = pd.read_csv(arguments.folder / "us-gas-ages.csv", dtype={"utility": str})
            profiles = ages.pivot_table("miles", ["utility", "year"], "decade", aggfunc="sum")
            forecasters["gridage, ages at the origin"] = with_ages(profiles, retirements=False)
            forecasters["gridage, ages and retirements"] = with_ages(profiles, retirements=True)
        if len(cases_of(series)):
            tables.append(compare(record, series, forecasters, arguments.every))
            print(
                tables[-1].to_string(index=False, float_format="{:.3f}".format, na_rep=""), "\n", flush=True
            )
    if not tables:
        parser.error(f"{arguments.folder} has none of {', '.join(sorted({r.file for r in RECORDS}))}")
    both = pd.concat(tables).set_index(["method", "record", "utilities"])[["error", "interval score"]]
    worst = (both.loc["gridage"] - both.loc["plain local level"]).max(axis=None)
    print(
        f"At worst, gridage scores {worst:+.3f} against the plain local level. The goal is {ALLOWANCE:+.2f}."
    )


if __name__ == "__main__":
    main()
