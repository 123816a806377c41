"""Reliability-centred renewal."""

from gridage.investment.economics import RENEW, avoided
from gridage.investment.policies.ranking import Ranking, WorkCandidates
from gridage.investment.selection import NOT_DUE
from gridage.schemas.arrays import Floats, ratio


class HighestRisk(Ranking):
    """The work that avoids the most customer minutes for its cost goes first."""

    order = ", highest risk first"
    idle = "the models show no gain from it"
    weighs_gain = True

    def scores(self, candidates: WorkCandidates) -> Floats:
        """The loss avoided up to the last forecast year, over the cost. Work with no gain is not due."""
        programme, index = self.programme, candidates.fleet
        action = programme.rules[index].action if candidates.named else RENEW
        terms = avoided(programme.economics.risk_losses, index, action, candidates.cohorts.now)
        score = ratio(candidates.total(terms), candidates.cost)
        score[score <= 0] = NOT_DUE
        return score
