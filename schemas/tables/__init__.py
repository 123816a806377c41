"""Every published table."""

from gridage.schemas.columns import Table
from gridage.schemas.tables import forecast, history, maintenance, models, provenance

AREAS: dict[str, tuple[Table, ...]] = {
    "History": history.TABLES,
    "Models": models.TABLES,
    "Forecasts and plans": forecast.TABLES,
    "Maintenance": maintenance.TABLES,
    "Runs and files": provenance.TABLES,
}
TABLES: dict[str, Table] = {table.name: table for tables in AREAS.values() for table in tables}
