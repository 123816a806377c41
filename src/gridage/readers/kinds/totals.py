"""Rows of yearly figures, as they were filed."""

from __future__ import annotations

from gridage.readers.formats.sheet import matches, without
from gridage.readers.mapping.non_data_rows import TOTAL
from gridage.readers.mapping.reading import Reading
from gridage.schemas.config import Config
from gridage.schemas.errors import UnreadableFile
from gridage.schemas.inputs import FILED_FIGURES


def finish_totals(reading: Reading, config: Config) -> None:
    """The file must give some figure. A region or a class named "Total" is the whole network."""
    if not reading.places.keys() & set(FILED_FIGURES):
        raise UnreadableFile(
            f"No column is recognised as one of {', '.join(FILED_FIGURES)}. Rename the header, or name it "
            'under [sources.NAME.columns] in gridage.toml, as in saidi = "Your header".'
        )
    for label in ("region", "asset_class"):
        reading.values[label] = without(reading.get(label), matches(reading.get(label), TOTAL))
