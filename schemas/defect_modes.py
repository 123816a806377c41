"""The table of defect modes that `gridage simulate condition` reads."""

from typing import Final

from gridage.schemas.inputs import Input, InputColumn
from gridage.schemas.vocabulary import DAYS_PER_YEAR

#: The columns that may give the deadline, and the years in one unit of each.
DEADLINES: Final = {"deadline_years": 1, "deadline_months": 1 / 12, "deadline_days": 1 / DAYS_PER_YEAR}

_LARGEST = 1e15

# fmt: off
DEFECT_MODES: Final = Input(
    "defect modes",
    "One row for each way in which a pole can be defective.",
    (
        InputColumn(
            "measuring_point", "text", "The part of the pole that is assessed.", required=True,
            spellings="point|measurement point|mérési pont", vague="component|part",
        ),
        InputColumn(
            "point_weight", "number", "That point's weight among the points, on at least one of its rows.",
            minimum=0, maximum=_LARGEST,
            spellings="measuring point weight|measurement point weight|weight of point|weight between points",
        ),
        InputColumn(
            "defect", "text", "The defect's name.",
            spellings="mode|defect mode|failure mode|hiba|hibahely", vague="name|description",
        ),
        InputColumn(
            "defect_weight", "number", "The defect's weight within its point.", required=True,
            minimum=0, maximum=_LARGEST,
            spellings="mode weight|weight in point|weight within point|weight within measuring point",
            vague="weight",
        ),
        InputColumn(
            "mtbf_years", "number", "The mean time from a new part to this defect.", "years", required=True,
            minimum=0.01, maximum=_LARGEST,
            spellings="mtbf|mean time between failures|mean time between failures years",
        ),
        *(
            InputColumn(
                name, "number", "How long the defect may stay open.", unit, minimum=0, maximum=_LARGEST,
                spellings=f"repair deadline {unit}" + "|deadline|repair deadline" * (unit == "years"),
            )
            for name in DEADLINES
            for unit in [name.removeprefix("deadline_")]
        ),
        InputColumn(
            "cost", "number", "The cost of repairing the defect.", required=True, minimum=0, maximum=_LARGEST,
            spellings="repair cost|költség",
        ),
        InputColumn(
            "preventive_cost", "number", "The cost of repairing a degraded part. Default: cost.",
            minimum=0, maximum=_LARGEST, spellings="preventive repair cost",
        ),
        InputColumn(
            "shape", "number", "The Weibull shape of the time to the defect.", minimum=0.2, maximum=100,
            spellings="weibull shape",
        ),
        InputColumn("note", "text", "A remark, which is not used.", spellings="notes|comment|remark"),
    ),
)
# fmt: on
