"""Remarks under a header that says "cause" are published only where the user names the column."""

import csv
import io

import pandas as pd
import pytest
from typer.testing import CliRunner

import gridage
from gridage.cli.main import app
from support import real_file
from support.commands import invoke
from support.exports import column, read

REMARKS = [f"Caller Ash at house {number} is on oxygen" for number in range(300)]


def outages(causes, steps=1):
    text = io.StringIO()
    rows = [
        [f"N{number}", f"2024-03-{number % 28 + 1:02d} 10:00", 60 + step, 5 + step, cause]
        for number, cause in enumerate(causes)
        for step in range(steps)
    ]
    csv.writer(text).writerows([["outage_id", "started_at", "duration_minutes", "customers", "Cause"], *rows])
    return text.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        outages(REMARKS),
        outages(REMARKS, steps=4),
        outages(REMARKS + ["Tree", "Lightning"] * 150),
        outages([f"Ash{number} oxygen" for number in range(300)]),
        outages(REMARKS[:12] + ["Tree", "Lightning"] * 150),
        outages([f"Mr Ash, flat {number}" for number in range(25)]),
        outages(["Mrs Ash rang to say that she is on oxygen at home"]),
    ],
    ids=["sentences", "steps", "among labels", "short", "few among labels", "short and few", "one row"],
)
def test_remarks_reach_no_row_rejection_or_warning(text):
    export = read(f"{text}X,never,60,5,Mr Ash rang to say that he is ill and has no heating\r\n")
    assert set(column(export, "cause")) == {None}
    messages = " ".join(finding.message for finding in export.findings)
    assert '"Cause" looks like free text' in messages
    assert len(export.rejected)
    assert "Ash" not in messages + export.rejected.to_csv()


def test_long_labels_from_a_list_are_causes():
    labels = real_file("causes/nafirs-labels.txt").read_text(encoding="utf-8").splitlines()
    for causes in (labels, labels[3:4] * 9, [f"{code} - {label}" for code, label in enumerate(labels)]):
        assert column(read(outages(causes)), "cause") == causes
    assert "cause" in read(real_file("more-exports/bolivia.csv.gz").read_bytes()).columns


def test_labels_in_an_unknown_language_are_causes_where_some_come_again():
    labels = [f"Johdon vika tuntemattomasta syystä alueella {letter}" for letter in "ABCDEFGHIJ"]
    assert column(read(outages(labels + labels[:4])), "cause") == labels + labels[:4]


@pytest.mark.parametrize(
    ("flags", "answers", "named"), [(["--yes"], "", False), ([], "\n", False), ([], "1", True)]
)
def test_adding_offers_the_remarks_and_names_them_only_when_told(tmp_path, flags, answers, named):
    (tmp_path / "log.csv").write_text(outages(REMARKS[:9]))
    arguments = ["add", str(tmp_path / "project"), str(tmp_path / "log.csv"), *flags]
    done = CliRunner().invoke(app, arguments, input=f"{answers}\n\n")
    assert done.exit_code == 0, done.output
    assert ('cause = "Cause"' in (tmp_path / "project/gridage.toml").read_text()) == named


@pytest.mark.parametrize(
    "header", ["Remarks", "Details", "Outage description", "Cause comments", "Reason", "cause"]
)
def test_free_text_is_the_cause_only_where_the_user_names_it(header):
    remarks = ["Tree down at Mrs Ash on oxygen", "Lightning hit says Mr Birch", "Squirrel seen by Ms Cole"]
    rows = [f"2024-03-0{day} 10:00,60,5,{text}\n" for day, text in enumerate(remarks, 1)]
    text = f"started_at,duration_minutes,customers,{header}\n{''.join(rows)}"
    export = read(text)
    assert column(export, "cause") == [None] * 3
    assert "Ash" not in " ".join(finding.message for finding in export.findings)
    assert column(read(text, source=f'columns.cause = "{header}"'), "cause") == remarks


STRAY = {
    "Tree on line, Mrs Quill rang": "…tree…",
    "Quill, dialysis": "…",
    "Caller without heating, Mr Quill has asthma": "…",
    "Quill 07700 900123": "…",
    "Sapling at Mrs Quill's gate": "…sapling…",
}
LABELS = ["Tree", "Lightning", "Johdon vika tuntemattomasta syystä", "Gremlins or goblins"] * 75 + [
    "Poltergeist",
    "Street light fault",
    "Physical Interference/Company",
]


@pytest.mark.parametrize("header", ["Cause", "Fault cause text"])
def test_a_few_remarks_among_the_labels_are_in_nothing_that_is_published(project, tmp_path, header):
    text = outages([*LABELS, *STRAY]).replace("Cause", header)
    twice = text.splitlines()[-1]
    (tmp_path / "log.csv").write_text(f"{text}{twice}\nX,never,60,5,Mr Quill is on dialysis\n")
    project.configure('[network]\ncustomers = 1000\n[categories]\nPlants = ["*sapling*"]\n')
    invoke("add", project.folder, tmp_path / "log.csv", "--yes")
    tables = project.run().tables
    published = tables["outages"].to_pandas().sort_values("line")
    assert published["cause"].tolist() == [*LABELS, *STRAY.values()]
    assert published["category"].iloc[-1] == "Plants"
    assert published["cause_group"].iloc[-5] == published["cause_group"].iloc[0]
    assert (len(tables["rejected_rows"]), len(tables["replaced_rows"])) == (1, 1)
    everything = "".join(table.to_pandas().to_csv() for table in tables.values())
    assert "quill" not in (everything + (project.folder / "output/report.html").read_text()).lower()
    assert ": 5," in project.warnings("remarks_withheld")[0]


@pytest.mark.parametrize("name", ["started_at", "duration_minutes", "customers", "planned", "status"])
def test_a_remark_that_is_typed_into_another_column_is_not_quoted(name):
    rows = pd.read_csv(io.StringIO(outages(["Tree"] * 30)), dtype=str).assign(planned="no", status="Closed")
    rows.loc[7, name] = "Cancelled - Mrs Quill rang, on dialysis"
    export = read(rows.to_csv(index=False))
    said = export.rejected.to_csv() + " ".join(finding.message for finding in export.findings)
    assert "…" in said and "Quill" not in said


def test_remarks_are_published_where_the_column_is_named():
    rows = pd.read_csv(io.StringIO(outages([*LABELS, *STRAY])))
    config = {"sources": {"all": {"columns": {"cause": "Cause"}}}}
    assert set(gridage.Study.from_frames(rows, config=config).table("outages")["cause"]) >= set(STRAY)
