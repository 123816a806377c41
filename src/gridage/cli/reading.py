"""A file's reading, and the figures that it gives, for `gridage check` and `gridage add`."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Sequence
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridage.schemas.inputs import FILED_FIGURES, INPUTS

if TYPE_CHECKING:
    import pandas as pd

    from gridage.readers.export import Export
    from gridage.schemas.config import Config

InputKind = StrEnum("InputKind", list(INPUTS))  # type: ignore[misc]

_REJECTED_IN_JSON = 1000
#: The files of the inbox that are compared with a new one, or searched for ids: the newest so many.
_NEWEST = 30


def read(data: bytes, source_file: str, config: Config, ids: frozenset[str] | None = frozenset()) -> Export:
    """The file as a run would read and validate it under this path in the inbox."""
    from gridage.readers.export import read_export
    from gridage.readers.validation.validate import validate

    export = read_export(data, source_file, source_file.partition("/")[0].lower(), config, ids)
    return validate(export, config, datetime.now(UTC), quick=True)


def with_its_pages(file: Path) -> tuple[bytes, dict[str, bytes]]:
    """What to read for a file, and the files that make it up, by name.

    For one page of an export, they are all the pages in its folder, and are read as if they were zipped.
    """
    from gridage.readers.formats.files import read_file
    from gridage.readers.formats.pages import series_of
    from gridage.readers.recognition import is_cut_short

    data = read_file(file)
    beside = [path for path in file.parent.glob("*") if series_of(path.name) == series_of(file.name)]
    if not (beside[1:] and is_cut_short(data)):
        return data, {file.name: data}
    pages = {path.name: read_file(path) for path in sorted(beside) if path.is_file()}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in pages.items():
            archive.writestr(name, content)
    return packed.getvalue(), pages


def doubt_about(export: Export) -> str | None:
    """Why a run would hold the file back though it can be read, going by the file alone."""
    from gridage.history.merging.doubts import MOST_IN_DOUBT, reason_for, share_in_doubt, usual_year
    from gridage.schemas.outcome import Extent

    doubts = [finding for finding in export.findings if finding.extent]
    if export.held_back or not doubts:
        return None
    whole = usual_year(export.rows) if export.kind == "outages" else Extent(rows=len(export.rows))
    share = share_in_doubt(doubts, [whole])
    return reason_for(doubts, share, export.source_file, export.kind) if share > MOST_IN_DOUBT else None


def files_of(folder: Path, kind: str, but: str = "") -> dict[str, Path]:
    """The newest files of a kind in a project's inbox, by their paths under it, the oldest first."""
    from gridage.store.inbox import list_inbox

    files = list_inbox(folder).files if (folder / "inbox").is_dir() else {}
    names = [name for name in files if name.lower().startswith(f"{kind}/") and name != but]
    names = sorted(
        (name for name in names if files[name].is_file()), key=lambda name: files[name].stat().st_mtime
    )
    return {name: files[name] for name in names[-_NEWEST:]}


def other_registers(folder: Path | None, export: Export, config: Config) -> list[pd.DataFrame]:
    """The rows of the project's other registers, if this one has connectivity or no class."""
    needs_them = "asset_class" not in export.columns or {"parent_id", "from_node", "device"} & set(
        export.columns
    )
    if folder is None or export.kind != "assets" or not needs_them:
        return []
    files = files_of(folder, "assets", but=export.source_file)
    return [read(path.read_bytes(), name, config, None).rows for name, path in files.items()]


def known_ids(
    folder: Path | None, data: bytes, export: Export, config: Config, registers: list[pd.DataFrame]
) -> frozenset[str]:
    """The asset ids of the project's other files, where this one's ids or their class are not known."""
    from gridage.history.merging.additions import elsewhere

    if folder is None or "asset_id" not in INPUTS[export.kind].names:
        return frozenset()
    if export.kind == "assets" and "asset_id" in export.columns and "asset_class" not in export.columns:
        own = read(data, export.source_file, config, None).rows if registers else export.rows
        others = own["asset_id"][elsewhere(own, registers)]
        frames = [rows[rows["asset_class"].notna() & ~rows["asset_id"].isin(others)] for rows in registers]
    elif "asset_id" not in export.columns or "asset_id" in export.inferred:
        files = files_of(folder, "outages" if export.kind == "assets" else "assets")
        frames = [read(path.read_bytes(), name, config).rows for name, path in list(files.items())[-5:]]
    else:
        frames = []
    return frozenset(asset for rows in frames for asset in rows["asset_id"].dropna().unique())


def summary_of(export: Export, config: Config, registers: Sequence[pd.DataFrame] = ()) -> dict[str, Any]:
    """What `check --json` prints. A register's connectivity is traced together with the other `registers`."""
    summary = {
        "file": export.source_file,
        "kind": export.kind,
        "source": export.source or None,
        "held_back": export.held_back or doubt_about(export),
        "rows": export.rows_read,
        "accepted": len(export.rows),
        "rejected": len(export.rejected),
        "filtered": export.rows_filtered,
        "columns": export.columns,
        "formats": export.formats,
        "unused_columns": export.unused_columns,
        "notes": export.notes,
        "warnings": [finding.message for finding in export.findings],
        "rejected_rows": export.rejected.head(_REJECTED_IN_JSON).to_dict("records"),
        "suggestion": export.advice or None,
    }
    if export.kind == "outages":
        return summary | _outage_totals(export.rows, config)
    if export.kind == "assets":
        return summary | _register_totals(export.rows, config) | _traced(export.rows, registers)
    if export.kind == "totals":
        whole = export.rows[export.rows["region"].isna() & export.rows["asset_class"].isna()]
        figures = whole.groupby(whole["year"].astype(int))[list(FILED_FIGURES)].last().round(6)
        return summary | {name: values.dropna().to_dict() for name, values in figures.items()}
    return summary


def _outage_totals(rows: pd.DataFrame, config: Config) -> dict[str, Any]:
    from gridage.history.merging.outages import outages_of_file
    from gridage.schemas.calendar import Calendar

    counts = ("outages", "duplicates", "customers", "customer_minutes", "planned", "excluded")
    if rows.empty:
        return dict.fromkeys((*counts, "without_customers", "without_duration"), 0) | {
            "first": None,
            "last": None,
            "by_year": [],
        }
    outages = outages_of_file(rows, config.network)
    uncounted = rows["customers"].isna().all()
    years = outages.groupby(Calendar.unobserved(config.network.year_starts).year_of(outages["started_at"]))
    by_year = years[["customers", "customer_minutes"]].sum(min_count=1).round(6)
    by_year = by_year.assign(outages=years.size(), median_minutes=years["duration_minutes"].median())
    return {
        "outages": len(outages),
        "duplicates": len(rows) - int(outages["rows"].sum()),
        "customers": int(outages["customers"].sum()),
        "customer_minutes": round(float(outages["customer_minutes"].sum()), 6),
        "planned": int(outages["planned"].sum()),
        "excluded": int(outages["excluded"].sum()),
        "without_customers": len(outages) if uncounted else int(outages["customers"].isna().sum()),
        "without_duration": int(outages["duration_minutes"].isna().sum()),
        "first": outages["started_at"].min().isoformat(),
        "last": outages["started_at"].max().isoformat(),
        "by_year": by_year.rename_axis("year").reset_index().to_dict("records"),
    }


def _register_totals(rows: pd.DataFrame, config: Config) -> dict[str, Any]:
    from gridage.readers.kinds.registers import is_placeholder

    dates = rows["installed_on"][~is_placeholder(rows, config)].dropna()
    units = rows["quantity"].fillna(1)
    classes = units.groupby(rows["asset_class"]).sum().sort_values(ascending=False, kind="stable")
    lengths = (rows["length_km"] * units).groupby(rows["asset_class"]).sum(min_count=1)
    installed = dates.dt.year.groupby(rows["asset_class"]).median()
    return {
        "first": dates.min().date().isoformat() if len(dates) else None,
        "last": dates.max().date().isoformat() if len(dates) else None,
        "dated": len(dates),
        "retired": int(rows["retired_on"].notna().sum()),
        "length_km": round(float((rows["length_km"] * units).sum()), 6),
        "classes": {name: int(count) for name, count in classes.items()},
        "by_class": [
            {
                "asset_class": name,
                "assets": int(count),
                "length_km": lengths[name],
                "median_year": installed.get(name),
            }
            for name, count in classes.items()
        ],
    }


def _traced(rows: pd.DataFrame, registers: Sequence[pd.DataFrame]) -> dict[str, Any]:
    """What the sources reach, and what is wrong with the connectivity, if there is any."""
    import pandas as pd

    from gridage.history.merging import additions
    from gridage.network.trace import trace
    from gridage.readers.kinds.connectivity import LINKS
    from gridage.schemas.outcome import MOST_EXAMPLES

    frames = [own.assign(version=number) for number, own in enumerate([*registers, rows])]
    if rows.empty or not any(own[list(LINKS)].notna().any(axis=None) for own in frames):
        return {}
    register = pd.concat(frames, ignore_index=True)
    register = register[register["retired_on"].isna()]
    replaced = register.assign(adds=register["asset_class"].isna()).duplicated(
        ["asset_id", "adds"], keep="last"
    )
    register = register[~replaced | register["asset_class"].isna()].reset_index(drop=True)
    assets = additions.applied(register, ())
    network, findings = trace(assets)
    reached: dict[str, Any] = {"assets": 0}
    if network:
        heads = assets["asset_id"].take(network.rows[network.layout.tree.parent < 0][:MOST_EXAMPLES])
        reached = network.summary() | {"first_sources": heads.tolist()}
    return {"network": reached | {"of": len(assets), "warnings": [finding.message for finding in findings]}}
