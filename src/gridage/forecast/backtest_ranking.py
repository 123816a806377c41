"""The backtest of the risk ranking: did the assets, zones or feeders that it put first go on to fail?"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridage.forecast.basis import ForecastBasis
from gridage.forecast.losses import first_year
from gridage.history.fleet_history import FleetHistory
from gridage.history.places import Scope
from gridage.schemas.arrays import Flags, Floats, Integers, ratio
from gridage.schemas.calendar import day_number
from gridage.schemas.metrics import FAILURES, MINUTES

#: The share of the network that is picked, and the years after the origin in which its failures are counted.
TOP_SHARE = 0.1
RANKING_YEARS = 5
#: An asset's place in a larger network is read off an evenly spaced sample of about this many.
SAMPLE = 30_000

#: The metrics by which assets are ranked.
RANKED = (FAILURES, MINUTES)
WHAT_IS_RANKED = {Scope.ASSET: "assets", Scope.ZONE: "zones", Scope.FEEDER: "feeders"}


class TopTenth(NamedTuple):
    """The tenth of the weight with the highest scores. Assets that tie at its edge share what is left."""

    side: NDArray[np.int8]
    """By asset: 1 inside, 0 at the edge, and -1 outside."""
    edge_share: float

    def share_of(self, assets: Integers) -> Floats:
        """How far each of these assets lies in the tenth, from 0 to 1."""
        return np.array([0.0, self.edge_share, 1.0])[self.side[assets] + 1]


class Ranking(NamedTuple):
    """What a past year-end put first, among the classes in km, those in units, or the zones or feeders."""

    scope: int
    """The Scope of what is ranked."""
    classes: list[int]
    in_service: Flags
    """By asset life, class after class, or else by place. The tenths follow those that were in service."""
    riskiest: list[TopTenth]
    """By metric."""
    oldest: TopTenth


def rank_assets(history: FleetHistory, basis: ForecastBasis) -> list[Ranking]:
    """Risk is per km or unit. Km and units cannot be added, so a tenth of each is picked.

    Where most failures do not name their asset, the zones or the feeders are ranked in its place.
    """
    recorded = history.failures.recorded_scope[history.failures.scope > Scope.NETWORK]
    if len(recorded) and (usual := Scope(int(np.sort(recorded)[len(recorded) // 2]))) is not Scope.ASSET:
        return _rank_places(history, basis, usual)
    rankings = []
    for by_length in (True, False):
        classes = [i for i, each in enumerate(history.classes) if each.by_length == by_length]
        fleets = [basis.fleets[index] for index in classes]
        if any(fleet.size for fleet in fleets):
            lives = [np.isin(history.classes[i].rows, basis.fleets[i].rows, kind="table") for i in classes]
            weight = np.concatenate([fleet.weight for fleet in fleets])
            risk = np.concatenate([first_year(fleet, RANKED) for fleet in fleets], axis=1)
            riskiest = [top_tenth(ratio(each, weight), weight) for each in risk]
            oldest = top_tenth(np.concatenate([fleet.age for fleet in fleets]), weight)
            rankings.append(Ranking(int(Scope.ASSET), classes, np.concatenate(lives), riskiest, oldest))
    return rankings


def _rank_places(history: FleetHistory, basis: ForecastBasis, scope: Scope) -> list[Ranking]:
    """A place's size is the failures that it would have if each of its assets had its class's mean rate."""
    places = max(int(each.place(scope).max(initial=0)) for each in history.classes) + 1
    sums = np.zeros((2 + len(RANKED), places))
    for assets, fleet in zip(history.classes, basis.fleets, strict=True):
        place = assets.place(scope)[np.isin(assets.rows, fleet.rows, kind="table")]
        risk = first_year(fleet, RANKED)
        size = fleet.weight * ratio(risk[RANKED.index(FAILURES)].sum(), fleet.size)
        sums += [np.bincount(place, each, places) for each in (size, size * fleet.age, *risk)]
    known = (sums[0] > 0) & (np.arange(places) > 0)
    if not known.any():
        return []
    size, *others = sums[:, known]
    oldest, *riskiest = (top_tenth(each / size, size) for each in others)
    return [Ranking(int(scope), [], known, riskiest, oldest)]


def top_tenth(score: Floats, weight: Floats) -> TopTenth:
    """The arrays are by asset."""
    sample = slice(None, None, 1 + len(score) // SAMPLE)
    order = np.argsort(-score[sample])
    falling = -score[sample][order]
    ahead = np.append(0, np.cumsum(weight[sample][order]))
    tenth = TOP_SHARE * ahead[-1]
    edge = falling[max(np.searchsorted(ahead, tenth) - 1, 0)]
    above, with_ties = (ahead[np.searchsorted(falling, edge, side)] for side in ("left", "right"))
    side = (score > -edge).astype(np.int8) + (score >= -edge) - np.int8(1)
    return TopTenth(side, float(ratio(tenth - above, with_ties - above)))


def score_ranking(history: FleetHistory, origin: int, rankings: list[Ranking]) -> pd.DataFrame:
    """The share of later failures, and of customer minutes, in the riskiest tenth and in the oldest tenth.

    `rankings` are those of the end of the year `origin`, and `history` holds what followed. Only failures
    that are known to lie in something that was ranked are counted.
    """
    edges = day_number(history.calendar.start_of([origin + 1, origin + 1 + RANKING_YEARS]))
    later = history.failures.pick(slice(*np.searchsorted(history.failures.day, edges)))
    # [metric, all of them / in the riskiest tenth / in the oldest tenth]
    sums = np.zeros((len(RANKED), 3))
    for ranking in rankings:
        if ranking.scope == Scope.ASSET:
            lives = np.array([len(each) * (i in ranking.classes) for i, each in enumerate(history.classes)])
            own = np.flatnonzero(
                later.kept & (later.asset >= 0) & np.isin(later.asset_class, ranking.classes)
            )
            life = (np.cumsum(lives) - lives)[later.asset_class[own]] + later.asset[own]
        else:
            place = later.place(Scope(ranking.scope))
            own = np.flatnonzero(
                later.kept & (later.scope > Scope.NETWORK) & (place < len(ranking.in_service))
            )
            life = place[own]
        counted = ranking.in_service[life]
        asset = np.cumsum(ranking.in_service, dtype=np.int32)[life[counted]] - 1
        sizes = np.nan_to_num(later.sizes[own[counted]])
        oldest = ranking.oldest.share_of(asset)
        for row, (metric, riskiest) in enumerate(zip(RANKED, ranking.riskiest, strict=True)):
            sums[row] += np.stack([np.ones(len(asset)), riskiest.share_of(asset), oldest]) @ sizes[:, metric]
    table = pd.DataFrame(
        {
            "origin_year": origin,
            "last_year": min(origin + RANKING_YEARS, max(history.calendar.years, default=origin + 1)),
            "measure": [metric.amount for metric in RANKED],
            "ranked": WHAT_IS_RANKED[Scope(rankings[0].scope)] if rankings else None,
            "total": sums[:, 0],
            "riskiest_tenth_share": ratio(sums[:, 1], sums[:, 0]),
            "oldest_tenth_share": ratio(sums[:, 2], sums[:, 0]),
        }
    )
    return table[table["total"] > 0]
