"""The steps that hold filed cases, and the work that was done, against what followed."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from gridage.ageing.attribute_fit import BACKTEST_SAMPLE
from gridage.ageing.fit import fit_models
from gridage.ageing.model import ClassModel
from gridage.ageing.renewal_outcomes import renewal_outcomes
from gridage.ageing.sharing import BACKTEST_FAILURES, share_failures
from gridage.cache.saved_models import remembered
from gridage.history.fleet_history import FleetHistory
from gridage.history.history import History
from gridage.history.renewals import work_done
from gridage.investment.delivery import (
    FiledCase,
    assumed_refurbishments,
    delivery,
    delivery_by_class,
    outturn,
)
from gridage.schemas.config import Config
from gridage.schemas.inputs import COMPLETED
from gridage.schemas.outcome import Finding, Outcome
from gridage.schemas.tables import TABLES
from gridage.store.baselines import Baseline


def filed_cases(baselines: Sequence[Baseline]) -> list[FiledCase]:
    """The tables that each baseline kept."""
    return [
        FiledCase(
            baseline.name,
            baseline.scenario,
            years=baseline.table("filed_years"),
            assets=baseline.table("filed_assets"),
            plan=baseline.table("renewal_plan"),
            forecast=baseline.table("forecast"),
            indices=baseline.table("reliability_indices"),
            reconciliation=baseline.table("reconciliation"),
        )
        for baseline in baselines
    ]


def follow_up(
    baselines: Sequence[Baseline],
    history: History,
    tables: dict[str, pd.DataFrame],
    fleet: FleetHistory,
    config: Config,
    cache: Path | None,
) -> Outcome:
    """The tables of schemas/tables/delivery.py.

    The work that is judged is what inbox/works/ gives as completed, and all renewal since the first filing.
    """
    year_starts = config.network.year_starts
    cases = filed_cases([each for each in baselines if each.year_starts == year_starts])
    findings = [_in_other_years(each, year_starts) for each in baselines if each.year_starts != year_starts]
    if not cases and not (history.works["status"] == COMPLETED).any():
        return Outcome(findings=findings)
    work = work_done(history)
    indices, adjusted = (
        TABLES[name].conform(tables[name]).to_pandas() for name in ("reliability_indices", "adjusted_indices")
    )
    published: dict[str, list[pd.DataFrame]] = {"delivery": [], "baseline_outturn": []}
    for case in cases:
        delivered = delivery(case, work, history)
        findings += assumed_refurbishments(delivered)
        published["delivery"].append(delivered.reindex(columns=TABLES["delivery"].arrow_schema.names))
        published["baseline_outturn"].append(outturn(case, delivered, history, indices, adjusted))
    outcome = Outcome(
        {name: pd.concat(parts, ignore_index=True) for name, parts in published.items() if parts}, findings
    )
    if cases:
        outcome.tables["delivery_by_class"] = delivery_by_class(outcome.tables["delivery"])

    since = min((case.since for case in cases), default=pd.NaT)
    chosen = (
        (work["action"] == "renew")
        & ~work["forced"]
        & (work["asset_row"] >= 0)
        & (work["new_asset_row"] >= 0)
    )
    # A model needs a year of records before the work, and there must be some after it.
    calendar = history.calendar
    in_records = (work["year"] > min(calendar.years, default=0)) & (work["done_on"] < calendar.end)
    judged = work[chosen & in_records & (work["in_works"] | (work["done_on"] >= since))]
    if len(judged) and len(calendar.years):
        fit = _models if cache is None else partial(remembered, cache / "before-renewal.zip", _models)
        models = fit(fleet.before(int(judged["year"].min())), config)
        id_numbers = history.assets["id_number"].to_numpy()
        outcome.tables["renewal_outcomes"] = renewal_outcomes(judged, id_numbers, fleet, models)
    return outcome


def _in_other_years(baseline: Baseline, year_starts: str) -> Finding:
    message = (
        f"The years of the baseline {baseline.name} start on {baseline.year_starts}, and year_starts is now "
        f"{year_starts}. Today's years cannot be held against its promises, so it is not followed up."
    )
    return Finding("baseline_in_other_years", baseline.name, message)


def _models(known: FleetHistory, config: Config) -> dict[str, ClassModel]:
    return fit_models(share_failures(known, config, BACKTEST_FAILURES), config, most=BACKTEST_SAMPLE)
