"""The points by which a sheet's columns compete to be one of ours."""

from __future__ import annotations

from typing import NamedTuple

from gridage.readers.mapping.profiles import Places

#: Points for a header: by the spellings that a column declares, else by its words.
OWN, KNOWN, LIKELY, NAMED, VAGUE, DERIVED = 30, 10, 7, 6, 5, 4.5
MOSTLY, PERHAPS, UNSAID, DISPUTED, CONTRARY = 2.5, 2, 0, -2, -4
#: Points for values that show by themselves what they are, as causes and "planned" do.
TELLING = 4


class Candidate(NamedTuple):
    """Columns of the sheet that might make one of ours."""

    places: Places
    points: float
    header: float
    """The points that its header alone has."""
    declared: bool = False
    """Whether its header is one of the column's declared spellings."""
    why: str = ""
    """What its values show, if they add to its points."""
