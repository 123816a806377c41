"""The step that sorts outages into cause groups."""

from __future__ import annotations

from gridage.history import causes
from gridage.history.merging.in_force import RecordsInForce
from gridage.history.remarks import without_remarks
from gridage.schemas.config import Config


def classify(records: RecordsInForce, config: Config) -> RecordsInForce:
    """The records, with each outage's cause group and the rule that gave it. Then remarks can go."""
    outages = causes.classify(records.outages, config.causes)
    return records._replace(outages=without_remarks(outages, outages, config))
