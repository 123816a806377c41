"""The policies: each says which assets go first.

A new one needs a member of `Policy` in schemas/config/planning.py, a file here, and a line below. Limits,
projects and committed work then apply to it as to the others.
"""

from gridage.investment.policies.age_limit import AgeLimit
from gridage.investment.policies.best_value import BestValue
from gridage.investment.policies.highest_risk import HighestRisk
from gridage.investment.policies.oldest_first import OldestFirst
from gridage.investment.policies.ranking import Ranking
from gridage.investment.policies.worst_condition import WorstCondition
from gridage.schemas.config.planning import Policy

RANKINGS: dict[Policy, type[Ranking]] = {
    Policy.OLDEST_FIRST: OldestFirst,
    Policy.AGE_LIMIT: AgeLimit,
    Policy.WORST_CONDITION: WorstCondition,
    Policy.HIGHEST_RISK: HighestRisk,
    Policy.BEST_VALUE: BestValue,
}
