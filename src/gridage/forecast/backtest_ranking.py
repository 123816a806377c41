"""The backtest of the risk ranking: did the assets that it put first go on to fail?"""

from __future__ import annotations

import numpy as np
import pandas as pd

from gridage.forecast.axes import FAILURES, MINUTES
from gridage.forecast.basis import ForecastBasis
from gridage.forecast.losses import first_year
from gridage.history.fleet_history import FleetHistory
from gridage.schemas.arrays import Floats, Integers, ratio
from gridage.schemas.calendar import day_number

#: The share of the network that is picked, and the years after the origin in which its failures are counted.
TOP_SHARE, RANKING_YEARS = 0.1, 5
#: An asset's place in a larger network is read off an evenly spaced sample of about this many.
SAMPLE = 30_000

_MEASURES = {"failures": FAILURES, "customer_minutes": MINUTES}


def score_ranking(history: FleetHistory, basis: ForecastBasis) -> pd.DataFrame:
    """The share of later failures, and of customer minutes, in the riskiest tenth and in the oldest tenth.

    `basis` is that of a past year-end, and `history` holds what followed. Risk is per km or unit, in the
    measure that is scored. Km and units cannot be added, so a tenth of each is picked. Only failures that
    name an asset then in service are counted.
    """
    first = basis.years[0]
    edges = day_number(history.calendar.start_of([first, first + RANKING_YEARS]))
    later = history.failures.pick(slice(*np.searchsorted(history.failures.day, edges)))
    later = later.pick(later.kept & (later.asset >= 0))
    # [measure, all of them / in the riskiest tenth / in the oldest tenth]
    sums = np.zeros((len(_MEASURES), 3))
    for by_length in (True, False):
        classes = [i for i, each in enumerate(history.classes) if each.by_length == by_length]
        fleets = [basis.fleets[index] for index in classes]
        if not any(fleet.size for fleet in fleets):
            continue
        own = later.pick(np.isin(later.asset_class, classes))
        rows = np.empty(len(own.asset), dtype=np.int64)
        for index in classes:
            rows[own.asset_class == index] = history.classes[index].rows[own.asset[own.asset_class == index]]
        asset = _positions(np.concatenate([fleet.rows for fleet in fleets]), rows)
        asset, sizes = asset[asset >= 0], np.nan_to_num(own.sizes[asset >= 0])
        weight = np.concatenate([fleet.weight for fleet in fleets])
        risk = np.concatenate([first_year(fleet, list(_MEASURES.values())) for fleet in fleets], axis=1)
        oldest = in_the_top(np.concatenate([fleet.age for fleet in fleets]), weight, asset)
        for row, measure in enumerate(_MEASURES.values()):
            riskiest = in_the_top(ratio(risk[row], weight), weight, asset)
            sums[row] += np.stack([np.ones(len(asset)), riskiest, oldest]) @ sizes[:, measure]
    table = pd.DataFrame(
        {
            "origin_year": first - 1,
            "last_year": min(first + RANKING_YEARS - 1, max(history.calendar.years, default=first)),
            "measure": list(_MEASURES),
            "total": sums[:, 0],
            "riskiest_tenth_share": ratio(sums[:, 1], sums[:, 0]),
            "oldest_tenth_share": ratio(sums[:, 2], sums[:, 0]),
        }
    )
    return table[table["total"] > 0]


def in_the_top(score: Floats, weight: Floats, asset: Integers) -> Floats:
    """How far each of these assets lies in the tenth of the weight with the highest scores, from 0 to 1.

    Assets whose score ties across that boundary share what is left of the tenth.
    """
    sample = slice(None, None, 1 + len(score) // SAMPLE)
    order = np.argsort(-score[sample])
    falling, ahead = -score[sample][order], np.append(0, np.cumsum(weight[sample][order]))
    tenth = TOP_SHARE * ahead[-1]
    boundary = falling[max(np.searchsorted(ahead, tenth) - 1, 0)]
    above, with_ties = (ahead[np.searchsorted(falling, boundary, side)] for side in ("left", "right"))
    own = -score[asset]
    return np.where(own == boundary, ratio(tenth - above, with_ties - above), own < boundary)


def _positions(rows: Integers, wanted: Integers) -> Integers:
    """The position in `rows` of each wanted row, or -1."""
    positions = np.full(max(rows.max(initial=0), wanted.max(initial=0)) + 1, -1)
    positions[rows] = np.arange(len(rows))
    return positions[wanted]
