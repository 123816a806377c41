"""Work out the figures that the report's sentences quote."""

from __future__ import annotations

from gridage.forecast.key_figures import key_figures
from gridage.schemas.outcome import Outcome


def summarise(*outcomes: Outcome) -> Outcome:
    """The table `key_figures`, from the tables of the earlier steps."""
    frames = {name: frame for outcome in outcomes for name, frame in outcome.tables.items()}
    return Outcome({"key_figures": key_figures(frames)})
