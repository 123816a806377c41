"""Attributes and coordinates, from the register's files to the warehouse."""

import duckdb
import pytest

import gridage
from gridage.schemas.config.loading import parse_config
from gridage.schemas.errors import ConfigError

SETTINGS = """
[network]
customers = 100
[attributes]
factors = ["Maker", "size (mm)", "soil"]
keep = ["substation"]
"""
FIRST = """asset_id;asset_class;installed_on;Maker;size (mm);substation;lat;lon
A;cable;1980-01-01;Acme;95,5;007;48,1;17,1
B;cable;1985-01-01;ACME;120;008;48,2;17,2
C;cable;1990-01-01;Acme;;008;;
"""
SECOND = "asset_id,asset_class,installed_on\nC,cable,1990-01-01\nD,cable,1995-01-01\n"
OUTAGES = "started_at,duration_minutes,customers,asset_id\n2024-03-13 10:00,60,5,A\n"


def test_attributes_reach_the_warehouse_as_text_or_numbers(tmp_path):
    (tmp_path / "gridage.toml").write_text(SETTINGS)
    for name, text in {"assets/a.csv": FIRST, "assets/b.csv": SECOND, "outages/o.csv": OUTAGES}.items():
        (tmp_path / "inbox" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "inbox" / name).write_text(text)
    result = gridage.run(tmp_path)
    with duckdb.connect(next(result.output.glob("*.duckdb")), read_only=True) as warehouse:
        columns = 'asset_id, latitude, Maker, "size (mm)", substation'
        assert warehouse.sql(f"SELECT {columns} FROM asset_attributes ORDER BY 1").fetchall() == [
            ("A", 48.1, "Acme", 95.5, "007"),
            ("B", 48.2, "Acme", 120, "008"),
            ("C", None, "Acme", None, "008"),
            ("D", None, None, None, None),
        ]
        assert "run_id" not in warehouse.table("asset_attributes").columns
    assert [each.subject for each in result.findings if each.code == "attribute_not_found"] == ["soil"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('stay = ["soil"]', "not under factors"),
        ('factors = ["soil"]\nkeep = ["Soil"]', "one column"),
        ('factors = ["asset_id"]', "cannot be an attribute"),
    ],
)
def test_names_that_can_have_no_effect_are_refused(keys, words):
    with pytest.raises(ConfigError, match=words):
        parse_config(f"[attributes]\n{keys}")
