"""Every published table."""

from collections.abc import Callable, Iterator, Mapping

import pyarrow as pa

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


class Tables(Mapping[str, pa.Table]):
    """The published tables as Arrow, each made on first use."""

    def __init__(self, make: Callable[[str], pa.Table]) -> None:
        self._make, self._made = make, dict[str, pa.Table]()

    def __getitem__(self, name: str) -> pa.Table:
        if name not in self._made:
            self._made[name] = self._make(TABLES[name].name)
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in TABLES

    def __iter__(self) -> Iterator[str]:
        return iter(TABLES)

    def __len__(self) -> int:
        return len(TABLES)
