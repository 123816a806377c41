"""Time `fit_weibull`, with standard errors, beside relife, surpyval and lifelines.

    python -m venv ../peers
    ../peers/bin/pip install relife surpyval lifelines
    ../peers/bin/pip install --no-deps .
    ../peers/bin/python benchmarks/fit_speed.py

The peers get an environment of their own because they install an older pandas. `fit_weibull` needs only
numpy. Every library fits the same simulated lifetimes, in one process and on one thread.
"""

import argparse
import math
import os
import platform
import time
import warnings
from importlib.metadata import version

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import lifelines
import numpy as np
import surpyval
from relife.lifetime_models import Weibull

from gridage import fit_weibull

SHAPE = 3.0
SCALE = 55.0
WINDOW = 15.0
#: Name, groups, lifetimes in each, and the goal as a multiple of the fastest peer's speed.
CASES = (("1e3", 1, 1000, 30), ("1e5", 1, 100_000, 30), ("1e6", 1, 1_000_000, 60), ("500x200", 500, 200, 30))


def lifetimes(size, rng):
    """A fleet watched for 15 years. A fifth is new, and the rest enters late. No two ages are equal."""
    entry = rng.uniform(0, 60, size) * (rng.random(size) < 0.8)
    life = SCALE * ((entry / SCALE) ** SHAPE + rng.exponential(size=size)) ** (1 / SHAPE)
    end = entry + WINDOW * np.where(entry > 0, 1, 1 - rng.random(size))
    return np.minimum(life, end), life <= end, entry


def with_gridage(age, failed, entry):
    fit = fit_weibull(age, failed, entry)
    return fit.shape, fit.scale, fit.shape_se


def with_relife(age, failed, entry):
    found = Weibull().fit(age, failed, entry).fitting_results
    return found.optimal_params[0], 1 / found.optimal_params[1], math.sqrt(found.covariance_matrix[0, 0])


def with_surpyval(age, failed, entry):
    fit = surpyval.Weibull.fit(age, c=1 - failed.astype(int), tl=entry)
    return fit.params[1], fit.params[0], math.sqrt(fit.hess_inv[1, 1])


def with_lifelines(age, failed, entry):
    fit = lifelines.WeibullFitter().fit(age, failed, entry=entry)
    return fit.rho_, fit.lambda_, math.sqrt(fit.variance_matrix_.loc["rho_", "rho_"])


FITTERS = {
    "gridage": with_gridage,
    "relife": with_relife,
    "surpyval": with_surpyval,
    "lifelines": with_lifelines,
}


def timed(fitter, groups, seconds=2.0):
    """The least processor time of the rounds that fit in `seconds`, and the estimates."""
    times = []
    while sum(times) < seconds:
        start = time.process_time()
        estimates = [fitter(*group) for group in groups]
        times.append(time.process_time() - start)
    return min(times), np.array(estimates)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cases", nargs="+", choices=[case[0] for case in CASES])
    parser.add_argument("--peers", nargs="+", choices=list(FITTERS)[1:], default=list(FITTERS)[1:])
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    names = ["gridage", *options.peers]
    print(f"Python {platform.python_version()},", ", ".join(f"{n} {version(n)}" for n in ["numpy", *names]))
    for name in names:
        FITTERS[name](*lifetimes(500, np.random.default_rng(0)))  # Imports and compilation are not timed.

    columns = ["Lifetimes", *(f"{name} (ms)" for name in names), "Fastest peer / gridage", "Goal"]
    print("\n|", " | ".join([*columns, "Estimates differ by"]), "|\n" + "| --- " * (len(columns) + 1) + "|")
    notes = ["The last column is the largest relative gap to the nearest peer, in shape, scale or error."]
    for case, count, size, goal in CASES:
        if options.cases and case not in options.cases:
            continue
        rng = np.random.default_rng(size)
        groups = [lifetimes(size, rng) for _ in range(count)]
        times, estimates = zip(*(timed(FITTERS[name], groups) for name in names), strict=True)
        gaps = np.abs(np.array(estimates[1:]) / estimates[0] - 1).max(axis=2)
        cells = [case, *(f"{1000 * t:,.{3 if t < 1e-3 else 1}f}" for t in times)]
        cells += [f"{min(times[1:]) / times[0]:.0f}", str(goal), f"{gaps.min(axis=0).max():.0e}"]
        print("|", " | ".join(cells), "|", flush=True)
        for name, missed in zip(options.peers, (gaps > 1e-3).sum(axis=1), strict=True):
            notes += [f"{case}: {name} is over 0.1 % away in {missed} of {count} fits."] * bool(missed)
    print("", *notes, sep="\n")


if __name__ == "__main__":
    main()
