"""The simulated utility's gridage.toml."""

from __future__ import annotations

import json
from collections.abc import Container

from gridage.demo.causes import CAUSES, UNMATCHED_CAUSE, causes_in

TIMEZONE = "Europe/London"
BUDGET_PER_ASSET = 250
PROJECT_COST = 5000
ASSETS_PER_RECLOSER = 200
#: For each asset: the reward or penalty for a minute of SAIDI, and its yearly cap.
RATE_PER_ASSET = 2
CAP_PER_ASSET = 50
#: Each area's target for SAIDI in 2025, in minutes. It falls by one minute a year.
FIRST_TARGETS = {"Network": 116, "Central": 135, "Coast": 115}
#: The same where feeders with devices decide whom a failure cuts off.
FIRST_TARGETS_ON_FEEDERS = {"Network": 220, "Central": 275, "Coast": 190}

_TEMPLATE = """\
# A simulated utility: every asset, outage and cost is made up.

[network]
name = "Simulated utility"
timezone = "{timezone}"
currency = "GBP"
observed_from = {first_year}-01-01
observed_to = {last_year}-12-31

[causes]
{causes}

# Costs are per km of line or cable, and per transformer or switchgear unit. failure_cost is per failure.
[classes.overhead_line]
on_failure = "repair"
renewal_cost = 45000
refurbishment_cost = 9000
failure_cost = 3500
inspection_cost = 150
mean_life = 65

[classes.cable]
on_failure = "repair"
renewal_cost = 110000
refurbishment_cost = 40000
failure_cost = 9000
inspection_cost = 900
mean_life = 70

[classes.transformer]
on_failure = "replace"
renewal_cost = 14000
refurbishment_cost = 3000
failure_cost = 25000
inspection_cost = 90

[classes.switchgear]
on_failure = "replace"
renewal_cost = 11000
refurbishment_cost = 2500
failure_cost = 15000
inspection_cost = 70

[forecast]
years = 10
value_per_customer_minute = 0.4

# The oldest 2 % of each class, every year.
[[scenarios]]
name = "oldest_2_percent"
policy = "oldest_first"
share = 0.02

# One budget, spent by age and by risk.
[[scenarios]]
name = "budget_by_age"
policy = "oldest_first"
budget = {budget}

[[scenarios]]
name = "budget_by_risk"
policy = "highest_risk"
budget = {budget}

# Half that budget, spent only where it pays, and in projects: one for each feeder and year.
[[scenarios]]
name = "value_in_projects"
policy = "best_value"
budget = {half_budget}
group_by = "feeder_id"
project_cost = {project_cost}
"""


_RECLOSERS = """
# No renewal, but reclosers in the places where they gain most.
[[scenarios]]
name = "reclosers"

[[scenarios.devices]]
device = "recloser"
cost = 25000
yearly_cost = 300
count = {count}
"""


def config_text(assets: int, first_year: int, last_year: int) -> str:
    """The settings of a utility of this size, without its targets."""
    causes = "\n".join(
        f"{group} = {json.dumps([text for text in causes_in(group) if text != UNMATCHED_CAUSE])}"
        for group in CAUSES
    )
    return _TEMPLATE.format(
        timezone=TIMEZONE,
        first_year=first_year,
        last_year=last_year,
        causes=causes,
        budget=BUDGET_PER_ASSET * assets,
        half_budget=BUDGET_PER_ASSET * assets // 2,
        project_cost=min(PROJECT_COST, BUDGET_PER_ASSET * assets // 10),
    )


def reclosers_text(assets: int) -> str:
    """One more scenario, for a utility that has feeders."""
    return _RECLOSERS.format(count=max(assets // ASSETS_PER_RECLOSER, 1))


def targets_text(assets: int, regions: Container[str], feeders: bool = False) -> str:
    """Targets for the network, which has an incentive, and for those of its regions that exist."""
    text = "\n# Yearly targets for SAIDI, in minutes. The rate is the reward or the penalty for each minute."
    for name, first in (FIRST_TARGETS_ON_FEEDERS if feeders else FIRST_TARGETS).items():
        values = ", ".join(f"{2025 + step} = {first - step}" for step in range(6))
        if name == "Network":
            keys = f"rate = {RATE_PER_ASSET * assets}\ncap = {CAP_PER_ASSET * assets}"
        elif name in regions:
            keys = f'region = "{name}"'
        else:
            continue
        text += f'\n[[targets]]\nname = "{name}"\nvalues = {{ {values} }}\n{keys}\n'
    return text
