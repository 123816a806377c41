"""A user's table of defect modes, turned into the simulation's terms."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from gridage.planning.defects import DefectMode
from gridage.planning.renewals import Life
from gridage.readers.strict import read_table
from gridage.schemas.defect_modes import DEADLINES, DEFECT_MODES
from gridage.schemas.errors import UnreadableFile
from gridage.schemas.text import fold


def read_defect_modes(
    path: Path, shape: float, warn: Callable[[str], None] = warnings.warn
) -> tuple[dict[str, list[str]], list[DefectMode]]:
    """The modes' names by column, and the modes, in an order that does not depend on the file's.

    Weights are relative: they are scaled to add up to 1 within each point, and over the points.
    """
    rows = read_table(path, DEFECT_MODES)
    for warning in rows.attrs["warnings"]:
        warn(warning)
    rows = rows.assign(
        point=rows["measuring_point"].map(fold),
        defect=rows["defect"].fillna(""),
        shape=rows["shape"].fillna(shape),
        preventive_cost=rows["preventive_cost"].fillna(rows["cost"]),
        deadline=(rows[list(DEADLINES)] * pd.Series(DEADLINES)).sum(axis=1),
    )
    _check(path, rows)
    figures = ["mtbf_years", "shape", "defect_weight", "deadline", "cost", "preventive_cost"]
    rows = rows.sort_values(["point", "defect", *figures])
    points = rows.groupby("point")
    point_share = points["point_weight"].transform("max") / points["point_weight"].max().sum()
    weights = point_share * rows["defect_weight"] / points["defect_weight"].transform("sum")
    modes = [
        DefectMode(
            Life.with_mean(row.mtbf_years, row.shape), weight, row.deadline, row.cost, row.preventive_cost
        )
        for row, weight in zip(rows.itertuples(), weights, strict=True)
    ]
    return {name: rows[name].tolist() for name in ("measuring_point", "defect")}, modes


def _check(path: Path, rows: pd.DataFrame) -> None:
    points = rows.groupby("point")
    stated = rows["point_weight"]
    first_weight = points["point_weight"].transform("first")
    named_twice = (rows["defect"] != "") & rows.assign(name=rows["defect"].map(fold)).duplicated(
        ["point", "name"]
    )
    faults = {
        f"give the deadline in exactly one of {', '.join(DEADLINES)}": (
            rows[list(DEADLINES)].count(axis=1) != 1
        ),
        "this measuring point has no point_weight. Give it one": first_weight.isna(),
        "point_weight differs from an earlier row of the same measuring point. Give each point one weight": (
            stated.notna() & (stated != first_weight)
        ),
        "point_weight is 0 throughout. Give at least one point a weight": first_weight + stated.sum() == 0,
        "defect_weight is 0 on every row of this measuring point. Give at least one defect a weight": (
            points["defect_weight"].transform("sum") == 0
        ),
        "this defect is already listed for its measuring point. Remove the row, or rename it": named_twice,
    }
    for reason, broken in faults.items():
        if broken.any():
            raise UnreadableFile(f"{path}, line {rows['line'][broken].iloc[0]}: {reason}.")
