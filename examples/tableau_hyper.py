"""Read a project's Parquet files with Hyper, Tableau's own engine, and write the star as a Tableau extract.

    python -m venv hyper && hyper/bin/pip install tableauhyperapi
    hyper/bin/python examples/tableau_hyper.py PROJECT_FOLDER gridage.hyper

It needs nothing of gridage's. The exit status is 1 if the star does not add up to the yearly indices.
"""

import sys
from pathlib import Path

from tableauhyperapi import (
    Connection,
    CreateMode,
    HyperProcess,
    Telemetry,
    escape_name,
    escape_string_literal,
)

#: The largest gap in any year between the star's SAIDI, through all its dimensions, and the published one.
LARGEST_GAP = """
    SELECT max(abs(star.saidi - indices.saidi))
    FROM (
        SELECT dim_date.year, sum(saidi) AS saidi
        FROM fact_outage
        JOIN dim_date USING (date_key) JOIN dim_asset USING (asset_key) JOIN dim_feeder USING (feeder_key)
        JOIN dim_region USING (region_key) JOIN dim_class USING (class_key) JOIN dim_cause USING (cause_key)
        GROUP BY dim_date.year
    ) AS star
    JOIN reliability_indices AS indices USING (year)
"""


def main(project: str, extract: str) -> bool:
    files = sorted(Path(project, "output", "parquet").resolve().rglob("*.parquet"))
    if not files:
        sys.exit(f"{project} has no Parquet files. Make them with `gridage run`.")
    with (
        HyperProcess(Telemetry.DO_NOT_SEND_USAGE_DATA_TO_TABLEAU, parameters={"log_config": ""}) as hyper,
        Connection(hyper.endpoint, extract, CreateMode.CREATE_AND_REPLACE) as connection,
    ):
        rows = 0
        for file in files:
            kind = "TABLE" if file.parent.name == "mart" else "TEMPORARY TABLE"
            source = f"external({escape_string_literal(str(file))})"
            connection.execute_command(f"CREATE {kind} {escape_name(file.stem)} AS SELECT * FROM {source}")
            rows += connection.execute_scalar_query(f"SELECT count(*) FROM {escape_name(file.stem)}")
        gap = connection.execute_scalar_query(LARGEST_GAP)
    print(f"Hyper read {len(files)} files with {rows:,} rows, and wrote the star to {extract}.")
    if gap is not None:
        print(f"The star's yearly SAIDI is within {gap:.1g} minutes of reliability_indices.")
    return gap is None or gap < 1e-6


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]) if len(sys.argv) == 3 else __doc__)
