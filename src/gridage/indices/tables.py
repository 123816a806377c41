"""Every table that describes the past, and what in it deserves a warning."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.history.attributes import asset_attributes
from gridage.history.counting import momentary_customers
from gridage.history.history import History
from gridage.history.major_events import daily_saidi
from gridage.history.regions import JudgedArea, judged_areas
from gridage.history.traced import connectivity_columns
from gridage.indices.adjusted import adjusted_indices
from gridage.indices.annual_return import annual_return, categories_of, events, unmatched_settings
from gridage.indices.breakdowns import breakdowns, causes, join_shares
from gridage.indices.bridge import bridge
from gridage.indices.filed import totals_findings, totals_table, with_filed_years
from gridage.indices.grouping import divided, numerators, served_in
from gridage.indices.reliability import reliability_indices
from gridage.indices.review import feeder_alerts, monthly_review
from gridage.indices.worst_served import worst_served
from gridage.quality.completeness import completeness_findings
from gridage.quality.joins import join_findings
from gridage.quality.outages import outage_findings
from gridage.quality.register import register_findings
from gridage.schemas.calendar import DAY
from gridage.schemas.config import Config
from gridage.schemas.outcome import Finding
from gridage.schemas.tables import TABLES


def history_tables(
    history: History, screened: History, source_files: pd.DataFrame, config: Config
) -> dict[str, pd.DataFrame]:
    """The indices, their breakdowns, the bridge and the joined records, by their published names."""
    days, regional_days = _days(history)
    category = categories_of(history.outages["cause"], config.categories)
    rows = numerators(history)
    indices = with_filed_years(reliability_indices(history, screened, rows, days), history)
    tables = {
        "reliability_indices": indices,
        "daily_saidi": days,
        "major_event_days": days[days["major_event_day"]],
        "major_event_days_by_region": regional_days,
        "bridge": bridge(history, source_files, indices),
        "observed_spans": pd.DataFrame(
            history.calendar.spans - [0 * DAY, DAY], columns=["first_day", "last_day"]
        ),
        "causes": causes(history.outages),
        "join_shares": join_shares(history),
        **breakdowns(history, rows),
        "outages": _outages(history, rows).assign(category=category),
        "annual_return": annual_return(history, category),
        "events": events(history, config),
        "worst_served": worst_served(history, config.network),
        "monthly_review": monthly_review(history, rows),
        "feeder_alerts": feeder_alerts(screened),
        "assets": history.assets.rename(columns={"version": "file_version"}).assign(
            **connectivity_columns(history)
        ),
        "asset_attributes": asset_attributes(history.assets),
    }
    tables["totals"] = totals_table(history, tables)
    tables["adjusted_indices"] = adjusted_indices(history, screened, tables)
    return {name: _declared(name, frame) for name, frame in tables.items()}


def _days(history: History) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The network's daily SAIDI, and the major event days of each region where regions are judged apart."""
    everywhere = JudgedArea(None, np.arange(len(history.outages)), history.calendar, history.customers)
    days = daily_saidi(history, everywhere)
    if not history.major_events_by_region or days.empty:
        return days, pd.DataFrame()
    own = pd.concat(daily_saidi(history, area).assign(region=area.region) for area in judged_areas(history))
    own = own[own["major_event_day"]]
    somewhere = days["day"].isin(own["day"])
    return days.assign(major_event_day=somewhere, threshold=np.nan, threshold_from_own_year=False), own


def _declared(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The frame without the working columns that its table does not publish."""
    table = TABLES[name]
    return frame if table.further else frame[frame.columns.intersection(table.arrow_schema.names)]


def _outages(history: History, rows: pd.DataFrame) -> pd.DataFrame:
    """Each outage with its share of every index, so that the SQL of the star only has to add up."""
    shares = divided(rows, served_in(rows["year"], history))
    outages = history.outages.rename(columns={"rows": "steps", "version": "file_version"})
    outages["momentary_customers"] = momentary_customers(outages)
    return outages.join(shares.reindex(outages.index, fill_value=0.0))


def history_findings(history: History, tables: dict[str, pd.DataFrame], config: Config) -> list[Finding]:
    """What in the records could make a figure wrong while it looks right."""
    return [
        *completeness_findings(history, tables),
        *outage_findings(history, tables["causes"]),
        *totals_findings(history, tables["totals"]),
        *unmatched_settings(history, tables, config),
        *join_findings(history, tables["join_shares"]),
        *register_findings(history, config),
    ]
