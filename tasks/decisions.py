"""Confirming an implausible outage, at the size at which the user last saw it published."""

from __future__ import annotations

from datetime import datetime

from gridage.schemas.errors import GridageError
from gridage.store.ledger import Entry, Event
from gridage.store.store import Store, entry
from gridage.warehouse.publishing import open_warehouse

_MATCHES = """
SELECT outage_key, source_file, duration_minutes, customers, customer_minutes
FROM implausible_outages WHERE ? IN (outage_key, outage_id)
"""


def outage_confirmation(store: Store, key: str, now: datetime) -> Entry:
    """The ledger's entry for an outage. `key` may also be its id, if no other implausible outage has that."""
    with open_warehouse(store.project / "output") as connection:
        matches = connection.execute(_MATCHES, [key.strip()]).fetchall()
    if not matches:
        raise GridageError(
            f"The last run found no implausible outage with the key or id {key}. Its table"
            " implausible_outages lists them all."
        )
    if len(matches) > 1:
        keys = ", ".join(match[0] for match in matches)
        raise GridageError(f"Several implausible outages have the id {key}. Give one of their keys: {keys}.")
    outage_key, source_file, *size = matches[0]
    return entry(Event.CONFIRM_OUTAGE, source_file, now, outage_key=outage_key, size=size)
