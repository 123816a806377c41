"""Time-based renewal, within a share or a budget."""

from gridage.investment.policies.ranking import Ranking, WorkCandidates
from gridage.schemas.arrays import Floats


class OldestFirst(Ranking):
    """The oldest assets go first."""

    order = ", oldest first"

    def scores(self, candidates: WorkCandidates) -> Floats:
        """The age in years."""
        return candidates.age.copy()
