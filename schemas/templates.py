"""The files of a new project, made from the declarations of keys and columns."""

from __future__ import annotations

from gridage.schemas.inputs import INPUTS

CONFIG = """\
# `gridage setup DIR` asks for the usual keys. For others, remove the # before the key and its heading.
# A [heading] may stand only once, so put new keys under the one that is here.

[network]
# name = "My network"
# timezone = "Europe/Bratislava"  # of times with no offset; default UTC
# customers = 100000              # unless inbox/customers/ or the register's connectivity gives them
# currency = "EUR"
# sustained_minutes = 3           # 3 in Europe, 5 under IEEE 1366
# year_starts = "01-01"           # "04-01" for a year from April to March
# observed_from = 2011-01-01      # the span that the exports cover; left unset, it follows the data
# observed_to = 2025-12-31

# Your own cause texts go before the built-in rules. Case and accents do not matter; * matches anything.
[causes]
# SYSTEM = ["Worn out", "*corrosion*"]  # the asset's own faults
# SYSTEM_OFFSET = ["Storm"]             # outside stress that old assets survive less well
# OFFSET = ["Third party*"]             # nothing to do with age
# PLANNED = ["Scheduled work"]

# The regulator's rule, and the causes on its form. With neither, the return follows IEEE 1366.
# [assessment]
# planned_weight = 0.5            # also threshold, daily_cap and [[assessment.events]]
# [categories]
# Vegetation = ["Tree*", "* tree*"]

# One block for each class of your register. Costs are per km where the class has lengths, else per unit.
# [classes.cable]                 # a name with a space needs quotes: [classes."Oil cable"]
# on_failure = "repair"           # or "replace"
# renewal_cost = 60000
# failure_cost = 4000
# inspection_cost = 200
# shape = 3.5                     # only to state a curve in place of the fitted one,
# mean_life = 60                  # as for a register with no outages

[forecast]
# years = 10
# major_events = "include"        # or "exclude", or "assessed"
# value_per_customer_minute = 0.4 # what a minute without supply costs one customer
# discount_rate = 0.04

# "no_renewal" always runs. With no scenario here, so does renewing the oldest 1 % a year.
# [[scenarios]]
# name = "steady"
# policy = "oldest_first"         # or age_limit, worst_condition, highest_risk, best_value
# share = 0.01                    # or budget, max_age or target_saidi

[schedule]
# cron = "0 2 * * *"              # for `gridage serve`, in the network's time zone

# `gridage add DIR FILE` writes a [sources] block below for each file that needs one.
"""


def project_files() -> dict[str, str]:
    """Each file's text, by its path in the project folder."""
    files = {"gridage.toml": CONFIG}
    guide = [
        "The columns that gridage reads. Those marked * are required. Many other headers are recognised too."
    ]
    for kind, declared in INPUTS.items():
        files[f"templates/{kind}.csv"] = ",".join(declared.names) + "\n"
        guide += ["", f"inbox/{kind}/: {declared.description}"]
        guide += [
            f"  {column.name + '*' * column.required:<20} {column.comment}" for column in declared.columns
        ]
    return files | {"templates/README.txt": "\n".join(guide) + "\n"}
