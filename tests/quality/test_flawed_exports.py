"""Faults that leave every row valid. Each is put into a sound simulated utility, and must be named."""

from functools import cache

import pandas as pd
import pytest

from gridage.demo.utility import simulate_utility
from gridage.tasks.measure import measure
from support.fits import fit_frames

NO_FILES = pd.DataFrame(columns=["kind", "status", "rows_skipped", "rows_filtered", "rows_rejected"])


@cache
def utility():
    return simulate_utility(20_000, seed=3)


def messages(outages=None, assets=None, conditions=None):
    """Each argument turns the sound table into the flawed one."""
    sound = utility()
    frames = [
        flaw(frame.copy()) if flaw else frame
        for flaw, frame in ((outages, sound.outages), (assets, sound.assets), (conditions, sound.conditions))
    ]
    fitted = fit_frames(*frames, sound.config_text.replace("[network]", "[network]\ncustomers = 100000"))
    fitted.history.outages[["source_file", "line"]] = ("a.csv", 2)
    findings = fitted.findings + measure(fitted.history, fitted.history, NO_FILES, sound.config).findings
    return {finding.code: finding.message for finding in findings}


def earlier(dates, days):
    return dates - pd.Timedelta(days=days)


def successors_early(assets):
    installed = assets["installed_on"]
    moved = installed.mask(assets["asset_id"].duplicated(), earlier(installed, 200))
    return assets.assign(installed_on=moved, retired_on=pd.NaT)


def test_sound_records_raise_no_alarm():
    assert messages().keys() == {"threshold_from_own_year", "unmatched_causes"}


@pytest.mark.parametrize(
    ("flaws", "code", "words"),
    [
        (
            {"outages": lambda rows: rows.query("region != 'West' or started_at < '2024'")},
            "thin_span",
            ": West (2024, 2025).",
        ),
        ({"outages": lambda rows: rows.query("voltage_level == '11 kV'")}, "part_never_fails", ": 33 kV."),
        (
            {
                "outages": lambda rows: rows.assign(
                    duration_minutes=rows["duration_minutes"] * (rows.index % 5 > 0)
                )
            },
            "momentary_in_doubt",
            "exactly 0 minutes",
        ),
        (
            {"outages": lambda rows: rows.assign(asset_id=None, asset_class="OH")},
            "low_join_share",
            'no asset_class "OH"',
        ),
        ({"assets": successors_early}, "replacements_misdated", "of transformer"),
        (
            {"assets": lambda rows: rows.assign(retired_on=earlier(rows["retired_on"], 1))},
            "replacements_misdated",
            "of transformer",
        ),
        (
            {"assets": lambda rows: rows.assign(customers=rows["customers"].mask(rows.index == 7, 999_999))},
            "more_customers_than_served",
            ": 1 of",
        ),
        ({"conditions": lambda rows: rows.assign(state=5 - rows["state"])}, "states_reversed", "state 4"),
    ],
)
def test_a_flaw_is_named(flaws, code, words):
    assert words in messages(**flaws)[code]
