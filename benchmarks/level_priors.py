"""Set the level filter's priors on half of the utilities of a track record.

    python benchmarks/level_priors.py FOLDER

For each kind of measure it prints the prior under which what followed each origin, one to five years later,
was most likely. The other half of the utilities is never read. benchmarks/track_record.py reports on them.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from scipy.optimize import minimize
from track_cases import RECORDS, cases_of, series_of, sets_the_priors

from gridage.level import priors as level_priors
from gridage.level.filter import run_filter
from gridage.level.priors import DAMPING, SLIP_CHANCE, SLIP_SPREAD, variances_of

#: The columns that set each prior. No electricity utility files its failures, and gas leaks have hardly any
#: weather, so the prior of counts is set on SAIFI too.
KINDS = {
    "COUNTS": ["failures", "saifi"],
    "INDEX": ["saidi_without_major_events", "saifi_without_major_events"],
    "INDEX_WITH_STORMS": ["saidi"],
    "SAIFI_WITH_STORMS": ["saifi"],
}
#: What is fitted, with its limits. The chance of a steady level and the size of a step are not: a network
#: that hardly moves and a change of records must both stay likely, however rare they are in these files.
#: For the same reason, networks are never taken to be more alike than a log spread of 0.5.
LIMITS = {
    "weather": (0.03, 1),
    "weather_log_sd": (0.5, 1),
    "walk": (0.02, 0.3),
    "walk_log_sd": (0.5, 1.2),
    "slope": (0.01, 0.15),
    "step_chance": (0.01, 0.05),
    "storm_chance": (0.02, 0.25),
    "storm_shift": (0, 4),
    "storm_spread": (1.2, 4),
}


def predictive(series, cases, prior, counted):
    """The log of each case's outcome as a mixture of normals: weight, mean and variance, by [case, part]."""
    values = series.to_numpy()
    grid = variances_of(prior)
    noise = np.nan_to_num(1 / values) * counted
    years = run_filter(np.log(values), noise, np.ones(values.shape), prior)
    at = series.columns.get_indexer(cases["origin"]), slice(None), series.index.get_indexer(cases["utility"])
    weight, level, slope, variance, covariance, slope_variance = (
        np.stack(field)[at] for field in zip(*(year.state for year in years), strict=True)
    )
    horizon = cases["horizon"].to_numpy()[:, None, None]
    sums = np.cumsum(DAMPING ** np.arange(horizon.max()))
    carried = DAMPING * sums[horizon - 1]
    changes = np.cumsum(sums**2)[horizon - 1]
    variance = variance + 2 * carried * covariance + carried**2 * slope_variance
    variance += horizon * grid.walk + changes * (1 - DAMPING**2) * grid.slope
    level = level + carried * slope
    stepped = 1 - (1 - grid.step_chance) ** horizon
    poisson = counted * np.exp(-level)
    parts = [
        (weight * chance * share, level + mean - (variance + step) / 2, variance + step + weather + poisson)
        for chance, step in ((1 - stepped, 0), (stepped, prior.step**2))
        for share, mean, weather in (
            (1 - grid.storm_chance, grid.ordinary_mean, grid.ordinary),
            (grid.storm_chance, grid.storm_mean, grid.storm),
        )
    ]
    return [np.stack(field, axis=1).reshape(len(cases), -1) for field in zip(*parts, strict=True)]


def log_score(prior, sets):
    """The mean log density of the outcomes, with every set counting alike. An outcome may be a slip."""
    densities = []
    for series, cases, counted in sets:
        weight, mean, variance = predictive(series, cases, prior, counted)
        outcome = np.log(cases["outcome"].to_numpy())[:, None]
        density = (weight * np.exp(-((outcome - mean) ** 2) / (2 * variance)) / np.sqrt(variance)).sum(axis=1)
        densities.append(np.log(density + SLIP_CHANCE / SLIP_SPREAD))
    return np.mean([density.mean() for density in densities])


def best_prior(start, sets):
    """The prior with the best log score, searched from `start`."""
    low, high = np.array(list(LIMITS.values())).T

    def prior_at(point):
        return replace(start, **dict(zip(LIMITS, (low + point * (high - low)).tolist(), strict=True)))

    first = ((np.array([getattr(start, name) for name in LIMITS]) - low) / (high - low)).clip(0, 1)
    found = minimize(
        lambda point: -log_score(prior_at(point), sets),
        first,
        method="SLSQP",
        bounds=[(0, 1)] * len(LIMITS),
        options={"ftol": 2e-4, "maxiter": 15},
    )
    return prior_at(found.x)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--kind", choices=KINDS, action="append")
    arguments = parser.parse_args()
    for kind in arguments.kind or KINDS:
        sets = []
        for record in RECORDS:
            if record.sets_priors and record.column in KINDS[kind]:
                series = series_of(arguments.folder, record)
                series = series[series.index.map(sets_the_priors)]
                sets.append((series, cases_of(series), record.column == "failures"))
        start = getattr(level_priors, kind)
        best = best_prior(start, sets)
        print(kind, ", ".join(f"{name}={getattr(best, name):.2g}" for name in LIMITS))
        print(
            f"  log score {log_score(best, sets):.4f}, against {log_score(start, sets):.4f} now", flush=True
        )


if __name__ == "__main__":
    main()
