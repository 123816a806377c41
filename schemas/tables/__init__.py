"""Every published table, by name."""

from gridage.schemas.columns import Table
from gridage.schemas.tables import forecast, history, maintenance, models, provenance

TABLES: dict[str, Table] = {
    table.name: table
    for area in (provenance, history, models, forecast, maintenance)
    for table in area.TABLES
}
