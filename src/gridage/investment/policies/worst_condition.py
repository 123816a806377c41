"""Condition-based renewal."""

from gridage.investment.policies.ranking import Ranking, WorkCandidates
from gridage.schemas.arrays import Floats


class WorstCondition(Ranking):
    """The assets whose expected state is worst go first."""

    order = ", worst condition first"

    def scores(self, candidates: WorkCandidates) -> Floats:
        """The expected state. Age breaks ties."""
        return 1e7 * candidates.expected_state() + candidates.age
