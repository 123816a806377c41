"""A simulated utility files a plan, carries out a part of it, and lives five more years."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridage.ageing.renewal_outcomes import renewal_outcomes
from gridage.demo.delivery import Delivered, deliver
from gridage.demo.fleet import pick, state_at
from gridage.demo.network import new_year
from gridage.demo.programmes import avoided_by
from gridage.demo.utility import Utility
from gridage.history.arrays import day_numbers
from gridage.history.fleet_history import fleet_history
from gridage.history.renewals import work_done
from gridage.investment.delivery import FiledCase, delivery, filed_assets, filed_years
from gridage.schemas.inputs import COMPLETED
from support import plans
from support.forecasts import simulated
from support.histories import history_from_frames

#: A hazard is added up over so many points of a life.
STEPS = 20


class Filed(NamedTuple):
    utility: Utility
    models: dict
    case: FiledCase


class Lived(NamedTuple):
    delivered: Delivered
    jobs: pd.DataFrame
    outcomes: pd.DataFrame


def case_of(tried):
    runner, result = tried.runner, tried.result
    none = pd.DataFrame()
    kept = filed_years(result), filed_assets(runner.assets, result), tried("renewal_plan", "s")
    return FiledCase("filed", "s", *kept, none, none, none)


def file_a_plan(assets, seed=0):
    """The utility's lines differ in frailty, and its plan picks those that have failed."""
    utility, history, models = simulated(assets, seed, frailty_variance=0.5, storms=False)
    runner = plans.runner_for(history, models, utility.config)
    return Filed(
        utility, models, case_of(plans.Tried(runner, {"policy": "highest_risk", "budget": 400 * assets}))
    )


def live_on(filed, effective):
    delivered = deliver(filed.utility, filed.case.plan, 5, effective=effective)
    utility = delivered.utility
    frames = (utility.outages, utility.assets, utility.conditions, utility.customers)
    history = history_from_frames(*frames, utility.config, works=delivered.works.assign(status=COMPLETED))
    work = work_done(history)
    ids = history.assets["id_number"].to_numpy()
    outcomes = renewal_outcomes(
        work[work["in_works"] & ~work["forced"]], ids, fleet_history(history), filed.models
    )
    return Lived(delivered, delivery(filed.case, work, history), outcomes)


def benefit_seen(filed, lived):
    """The present value of what the simulator avoids by those jobs, each at the start of its year."""
    jobs = lived.delivered.intended.assign(action="renew", new_class=None, cost=0.0)
    return avoided_by(filed.utility, jobs, jobs[:0], years=45, runs=2).loss @ 1.04 ** -(np.arange(45) + 0.5)


def true_failures(lived):
    """By class, the true hazards of the sites that were worked on, added up since the work.

    That is the mean of their failures, with far less chance in it than a count has.
    """
    utility, works, _ = lived.delivered
    network = utility.fleet.network
    lives = utility.fleet.lives()
    done = pd.Series(day_numbers(works["completed_on"]), utility.site_ids.get_indexer(works["asset_id"]))
    lives = pick(lives, np.isin(lives.site, done.index))
    first = np.maximum(done[lives.site].to_numpy(), lives.installed) + 1
    step = (np.minimum(lives.retired + 1, new_year(utility.last_year + 1)) - first).clip(0) / STEPS
    totals = {}
    for kind, (name, law) in enumerate(utility.laws.items()):
        rate = np.zeros(len(first))
        for time in first + (np.arange(STEPS)[:, None] + 0.5) * step:
            rates = {
                group: own.hazard((time - lives.installed) / 365.25) for group, own in law.hazards.items()
            }
            rates["SYSTEM"] *= np.take(law.ratios, state_at(lives.onsets, time) - 1) * lives.frailty
            rate += sum(rates.values())
        totals[name] = (rate * step / 365.25 * network.weight[lives.site])[
            network.kind[lives.site] == kind
        ].sum()
    return pd.Series(totals)
