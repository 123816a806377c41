"""Time-based renewal, at a set age."""

import numpy as np

from gridage.investment.policies.ranking import Ranking, WorkCandidates
from gridage.investment.programme import LEAP_DAY
from gridage.investment.selection import NOT_DUE
from gridage.schemas.arrays import Floats
from gridage.schemas.config.planning import Scenario


class AgeLimit(Ranking):
    """Every asset that has reached `max_age` is due, and the oldest go first."""

    idle = "no asset reaches max_age"

    @classmethod
    def in_words(cls, scenario: Scenario) -> str:
        """The age is named."""
        return f" at the age of {scenario.max_age:g}"

    def scores(self, candidates: WorkCandidates) -> Floats:
        """The age in years, from the limit on."""
        limit = self.programme.scenario.max_age or 0.0
        return np.where(candidates.age < limit - LEAP_DAY, NOT_DUE, candidates.age)
