"""How often the 95 % bounds hold the truth, and how often each guard speaks, on simulated fleets.

    python benchmarks/fit_coverage.py [--tables 2000] [--utilities 500] [--guarded 100]

Every fleet is seeded by its number, so the figures repeat.
"""

import argparse
from collections import Counter, defaultdict
from unittest.mock import patch

import numpy as np
from shared import history_from_frames

from gridage import fit_weibull
from gridage.ageing import clustering
from gridage.ageing.fit import fit_class, plain_estimate, plain_likelihood, split_classes
from gridage.ageing.likelihood import calibrate
from gridage.ageing.plain_models import group_bounds
from gridage.demo.utility import simulate_utility
from gridage.history.fleet_history import fleet_history
from gridage.lifetimes.errors import NoMaximum
from gridage.schemas.vocabulary import AGEING_GROUPS, SYSTEM_OFFSET
from gridage.tasks.fit import combine_fits

SHAPE = 3.0
SCALE = 55.0
EFFECT = 0.5
WINDOW = 15.0
INSPECTED_EVERY = 5.0
ASSETS = 20_000

TABLES = {
    "60 units": {"size": 60},
    "200 units": {"size": 200},
    "2,000 units": {"size": 2000},
    "200 units, inspected every 5 years, with a covariate": {"size": 200, "inspected": True},
}
UTILITIES = {"Every id known": {}, "Nine ids in ten blank": {"blank_id_share": 0.9}}
GUARDED = {
    "Sound records": ({}, None),
    "Reporting grows 5 % a year": ({"reporting_drift": 0.05}, "calendar_drift"),
    "Reporting steps up by 45 %": ({"reporting_step": 1.45}, "step_in_records"),
    "Purged register": ({"purged_register": True}, "survivors_only"),
    "Worst 1 % retired each year": ({"retire_worst_share": 0.01}, "past_renewal"),
}


def fit_table(seed, size, inspected=False):
    """A fleet of ages 0 to 60, watched for 15 years."""
    rng = np.random.default_rng([size, seed])
    entry = rng.uniform(0, 60, size)
    stress = rng.normal(size=size) * inspected
    wear = rng.exponential(size=size) * np.exp(-EFFECT * stress)
    life = SCALE * ((entry / SCALE) ** SHAPE + wear) ** (1 / SHAPE)
    failed = life <= entry + WINDOW
    age = np.minimum(life, entry + WINDOW)
    if not inspected:
        return fit_weibull(age, failed, entry)
    last_sound = entry + (life - entry) // INSPECTED_EVERY * INSPECTED_EVERY
    upper = np.where(failed, last_sound + INSPECTED_EVERY, np.nan)
    return fit_weibull(
        np.where(failed, last_sound, age), failed, entry, age_upper=upper, covariates={"x": stress}
    )


def holds(low, high, truth):
    """A missing bound holds everything."""
    return not (low > truth or high < truth)


def show(*rows):
    print(
        "",
        *(f"| {' | '.join(row)} |" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:])),
        sep="\n",
        flush=True,
    )


def percent(hits):
    return [f"{100 * share:.1f} %" for share in np.mean(hits, axis=0)]


def study_tables(count):
    rows = []
    for name, options in TABLES.items():
        hits = []
        failures = []
        for seed in range(count):
            try:
                fit = fit_table(seed, **options)
            except NoMaximum:
                continue
            failures.append(fit.failures)
            hits.append([holds(*fit.shape_bounds, SHAPE), holds(*fit.scale_bounds, SCALE)])
            hits[-1] += [holds(effect.low, effect.high, EFFECT) for effect in fit.effects.values()]
        rows.append([name, f"{len(hits):,}", f"{np.mean(failures):.0f}", *[*percent(hits), ""][:3]])
    show(["Fleet", "Fits", "Mean failures", "Shape", "Scale", "Coefficient"], *rows)


def classes_of(seed, **options):
    """A utility, the input of each class's fit, and what else `combine_fits` takes."""
    utility = simulate_utility(ASSETS, seed, **options)
    frames = utility.outages, utility.assets, utility.conditions, utility.customers
    fleet = fleet_history(history := history_from_frames(*frames, utility.config))
    return utility, split_classes(fleet, utility.config), (fleet.causes, history.assets)


def pipeline_hits(exposure, group, truth):
    """With plain errors, as if there were too few years to cluster by, and as published."""
    hits = []
    likelihood = plain_likelihood(exposure, group).by_age_alone()
    for least_years in (np.inf, clustering.MIN_YEARS):
        with patch.object(clustering, "MIN_YEARS", least_years):
            found = plain_estimate(exposure, group)
            bounds = group_bounds(exposure, group, calibrate(exposure, group, found), found, likelihood)
        hits += [holds(*bounds[:2], truth.shape), holds(*bounds[2:], truth.scale)]
    return hits


def study_pipeline(count):
    hits = defaultdict(list)
    for name, options in UTILITIES.items():
        for seed in range(count):
            utility, classes, _ = classes_of(seed, condition_effects=False, inspected_share=0, **options)
            for data, group in ((data, group) for data in classes for group in AGEING_GROUPS):
                stormy = (data.name, group) == ("overhead_line", SYSTEM_OFFSET)
                try:
                    found = pipeline_hits(data.exposure, group, utility.by_age(data.name, group))
                except NoMaximum:
                    continue
                hits[name, "In storms" if stormy else "Independent"].append(found)
    header = ["Records", "Failures", "Fits", "Shape, plain", "Scale, plain", "Shape", "Scale"]
    show(header, *([*key, f"{len(found):,}", *percent(found)] for key, found in hits.items()))


def study_guards(count):
    """The warnings, and the shapes of SYSTEM failures against the truth. There are no condition effects."""
    rows = []
    for name, (options, wanted) in GUARDED.items():
        raised = Counter()
        shapes = []
        for seed in range(count):
            utility, classes, rest = classes_of(seed, condition_effects=False, inspected_share=0, **options)
            outcome = combine_fits([fit_class(data) for data in classes], *rest)[1]
            raised.update({finding.code for finding in outcome.findings})
            for row in (
                outcome.tables["models"].query("cause_group == 'SYSTEM' and basis == 'fitted'").itertuples()
            ):
                truth = utility.by_age(row.asset_class, "SYSTEM").shape
                held = holds(row.forecast_shape_low, row.forecast_shape_high, truth)
                shapes.append([row.shape / truth - 1, row.forecast_shape / truth - 1, held])
        plain, forecast, held = 100 * np.mean(shapes, axis=0)
        found = f"`{wanted}` {raised.pop(wanted, 0)}" if wanted else ""
        others = ", ".join(f"`{code}` {n}" for code, n in sorted(raised.items()))
        rows.append([name, f"{plain:+.1f} %", f"{forecast:+.1f} %", f"{held:.0f} %", found, others])
    header = ["Plain shape", "Forecast shape", "Held", "The warning wanted", "Other warnings"]
    show([f"{count} utilities with", *header], *rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    studies = {
        "tables": (study_tables, 2000),
        "utilities": (study_pipeline, 500),
        "guarded": (study_guards, 100),
    }
    for name, (_, count) in studies.items():
        parser.add_argument(f"--{name}", type=int, default=count, help="how many fleets; 0 skips this study")
    for name, count in vars(parser.parse_args()).items():
        if count:
            studies[name][0](count)


if __name__ == "__main__":
    main()
