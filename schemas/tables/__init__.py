"""Every published table."""

from gridage.schemas.columns import Table
from gridage.schemas.tables import areas, forecast, history, investment, maintenance, models, provenance
from gridage.schemas.tables.key_figures import KEY_FIGURES

AREAS: dict[str, tuple[Table, ...]] = {
    "History": history.TABLES,
    "Models": models.TABLES,
    "Forecasts": forecast.TABLES,
    "Investment": investment.TABLES,
    "Regions and targets": areas.TABLES,
    "Maintenance": maintenance.TABLES,
    "Key figures": (KEY_FIGURES,),
    "Runs and files": provenance.TABLES,
}
TABLES: dict[str, Table] = {table.name: table for tables in AREAS.values() for table in tables}
