"""The inputs as files write them: with further columns that are read only to make the declared ones."""

from __future__ import annotations

from dataclasses import replace
from typing import Final

from gridage.schemas.inputs import INPUTS, Input, InputColumn

# fmt: off
_STAND_INS: Final = {
    "outages": (
        InputColumn(
            "status", "text", "The record's status. A cancelled, duplicate or test record is left out.",
            words=(
                "cancelled|canceled|void|voided|deleted|duplicate|test|false alarm|not an outage|non outage"
                "|non-outage|no outage|no interruption|cancelada"
                "|cancelado|anulada|anulado|duplicada|duplicado|storniert|gelöscht|annulé|annulée|doublon"
                "|zrušená|zrušené|zrušený|zrušeno|storno|törölt|törölve|anulowana|anulowane",
            ),
        ),
        InputColumn(
            "reinterruption", "boolean",
            "Whether the row's customers lost supply again in the same outage. Only its minutes count.",
        ),
        InputColumn(
            "revision", "number", "The number of this version of the record. The highest counts.",
            descriptive=True,
        ),
    ),
    "assets": (
        InputColumn(
            "status", "text", "Its status. One out of service is left out, unless it has a retired_on.",
            words=(
                "removed|retired|abandoned|decommissioned|scrapped|disposed|dismantled|out of service"
                "|non-operational|non operational|not operational|inoperative|not in use|disused"
                "|inactive|not in service|retirado|retirada|baja|de baja|fuera de servicio|desativado"
                "|removido|stillgelegt|außer betrieb|ausgebaut|demontiert|déposé|hors service|abandonné"
                "|vyradený|vyradené|vyřazený|vyřazeno|selejtezett|zlikwidowany|wycofany",
                "spare|in store|in stores|in stock|stock|proposed|planned|design|under construction|reserva"
                "|repuesto|proyectado|projetado|reserve|geplant|im bau|lager|en projet|rezerva|tartalék"
                "|rezerwa",
            ),
        ),
        InputColumn(
            "age_years", "number", "Its age on the day `ages_as_of`, if it has no install date.", "years"
        ),
        InputColumn("ages_as_of", "date", "The day on which the ages held, usually set under `constants`."),
    ),
}
# fmt: on


def _as_written(declared: Input) -> Input:
    columns = (*declared.columns, *_STAND_INS.get(declared.name, ()))
    if declared.name == "conditions":  # A score or criteria can stand in for the state.
        columns = tuple(replace(one, required=False) if one.name == "state" else one for one in columns)
    return replace(declared, columns=columns)


WRITTEN_INPUTS: Final = {kind: _as_written(declared) for kind, declared in INPUTS.items()}
