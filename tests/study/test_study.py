"""The Python interface gives the pipeline's numbers, and writes nothing."""

import json
import tomllib

import pandas as pd
import pytest

import gridage
from gridage.schemas.errors import ConfigError, GridageError, UsageError
from gridage.schemas.tables import TABLES
from support.commands import invoke
from support.projects import RECORDS_OF_RUNS, contents

OUTAGES = pd.DataFrame(
    {
        "started_at": pd.date_range("2020-01-01", periods=200, freq="7D"),
        "duration_minutes": 60,
        "customers": 10,
    }
)
SERVED = {"network": {"customers": 1000}}
#: Frames have other names and lines than the files.
ABOUT_FILES = {"source_files", "rejected_rows", "replaced_rows", "bridge", "warnings", *RECORDS_OF_RUNS}
PROVENANCE = ["run_id", "source_file", "line", "file_version"]


def assert_same(frame, table):
    left, right = (each.drop(columns=PROVENANCE, errors="ignore") for each in (frame, table.to_pandas()))
    pd.testing.assert_frame_equal(left, right, rtol=1e-9)


def test_the_public_names_are_listed():
    assert dir(gridage) == ["Study", "__version__", "fit_weibull", "load", "run"]
    assert all(getattr(gridage, name) for name in dir(gridage))


def test_a_loaded_study_has_the_published_tables_and_fits_nothing(finished, monkeypatch):
    project, result = finished
    before = contents(project.folder)
    monkeypatch.setattr("gridage.flows.runner.Runner._await", None)  # No step can be carried out.
    study = gridage.load(project.folder)
    for name in TABLES:
        assert study.tables[name].equals(result.tables[name]), name
    for scenario in result.config.scenarios:
        what_if = study.forecast(**scenario.model_dump(exclude_unset=True))
        for name in ("forecast", "scenario_summary", "scenario_differences", "renewal_plan"):
            published = study.table(name).query("scenario == @scenario.name").reset_index(drop=True)
            pd.testing.assert_frame_equal(what_if.table(name), published, rtol=1e-9)
    assert set(study.forecast().table("forecast")["scenario"]) == {"no_renewal"}
    assert contents(project.folder) == before


def test_views_and_the_star_are_tables_too(finished):
    study = gridage.load(finished[0].folder)
    for name in ("reliability_timeline", "mart.fact_month", "mart.dim_date"):
        assert len(study.table(name)) == finished[0].column(f"SELECT count(*) FROM {name}")[0] > 0
    measured = study.table("reliability_indices")["saidi"].sum()
    assert study.table("fact_outage")["saidi"].sum() == pytest.approx(measured)


def test_frames_give_the_pipelines_numbers(finished):
    project, result = finished
    frames = {
        folder.name: pd.concat(pd.read_csv(path, dtype=str) for path in sorted(folder.iterdir()))
        for folder in (project.folder / "inbox").iterdir()
        if any(folder.iterdir())
    }
    config = tomllib.loads((project.folder / "gridage.toml").read_text())
    with pytest.warns(UserWarning, match="Rows of `outages` are set aside"):
        study = gridage.Study.from_frames(**frames, config=config)
    assert not study.is_fitted
    for name in TABLES.keys() - ABOUT_FILES - {"assumptions"}:
        assert_same(study.table(name), result.tables[name])
    # Settings that are given as a dict have no comments.
    assert_same(
        study.table("assumptions").drop(columns="comment"),
        result.tables["assumptions"].drop_columns("comment"),
    )
    assert len(study.table("rejected_rows")) == result.tables["rejected_rows"].num_rows
    assert study.table("runs")["run_id"].tolist() == [study.run_id]


def test_without_saved_models_or_output_the_run_is_made_again_in_memory(finished, copy):
    copy.clear(".cache", "output", "inbox")
    before = contents(copy.folder)
    study = gridage.load(copy.folder)
    for name in ("models", "forecast", "renewal_plan", "warnings", "forecast_history"):
        assert_same(study.table(name), finished[1].tables[name])
    assert contents(copy.folder) == before


def test_only_the_steps_that_a_table_needs_are_carried_out():
    study = gridage.Study.from_frames(OUTAGES, config=SERVED)
    indices = study.table("reliability_indices").set_index("year")
    assert indices.loc[2021, "saidi"] == pytest.approx(52 * 60 * 10 / 1000)
    assert not study.is_fitted


@pytest.mark.parametrize(
    ("frames", "error", "words"),
    [
        (
            {"outages": OUTAGES.drop(columns="started_at")},
            GridageError,
            "`outages` cannot be used.*started_at",
        ),
        ({"outages": OUTAGES.assign(duration_minutes=-5)}, GridageError, "200 rows are rejected"),
        ({"outages": OUTAGES.assign(started_at=pd.Timestamp("2200-01-01"))}, GridageError, "in the future"),
        ({"outages": OUTAGES.to_dict()}, UsageError, "Give a pandas DataFrame"),
        ({}, UsageError, "nothing to study"),
        ({"outages": OUTAGES, "config": {"network": {"custmers": 5}}}, ConfigError, "Did you mean customers"),
    ],
)
def test_bad_frames_and_settings_get_the_errors_of_files(frames, error, words):
    with pytest.raises(error, match=words):
        gridage.Study.from_frames(**frames)


def test_a_bad_row_among_mixed_types_is_set_aside_with_its_position():
    frame = OUTAGES.astype(object).set_index("started_at")
    frame.iloc[3, 0] = "-60"
    with pytest.warns(UserWarning, match="position 3: duration_minutes is -60"):
        study = gridage.Study.from_frames(frame, config=SERVED)
    assert len(study.table("outages")) == 199


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda study: study.forecast(budgte=5), "unknown key budgte. Did you mean budget"),
        (lambda study: study.forecast(policy="higest_risk", budget=5), "policy is 'higest_risk'"),
        (lambda study: study.forecast(share=0.01, classes=["mast"]), "no such asset"),
        (lambda study: study.forecast(name="unheard of"), "There is no scenario"),
        (lambda study: study.table("model"), 'Did you mean "models"'),
        (lambda study: study.forecast().table("models"), "has no scenarios"),
        (lambda study: study.forecast().plot("caidi"), "There is no measure"),
    ],
)
def test_misspelt_names_are_refused(finished, ask, words):
    with pytest.raises(UsageError, match=words):
        ask(gridage.load(finished[0].folder))


def test_a_scenario_that_the_data_cannot_support_is_refused():
    with pytest.raises(UsageError, match="Put a register"):
        gridage.Study.from_frames(OUTAGES, config=SERVED).forecast(share=0.01)


def test_a_project_that_has_not_run_says_so(project):
    with pytest.raises(GridageError, match="No run has completed"):
        gridage.load(project.folder)


def test_reprs_and_plots_show_the_forecast(finished):
    study = gridage.load(finished[0].folder)
    what_if = study.forecast(name="<b>mine</b>", share=0.05)
    assert study.run_id in repr(study) and "With no renewal" in repr(what_if)
    assert "Its whole-life value against no renewal is" in repr(what_if)
    assert "&lt;b&gt;mine" in what_if._repr_html_() and "<b>" not in what_if._repr_html_()
    figure = what_if.plot()
    drawn = [list(line.get_ydata()) for line in figure.axes[0].lines]
    assert what_if.table("forecast")["saidi"].tolist() in drawn
    assert study.forecast().table("forecast")["saidi"].tolist() in drawn
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_the_command_answers_from_the_saved_models(finished):
    folder = finished[0].folder
    before = contents(folder)
    words = ["forecast", folder, "--policy", "highest_risk", "--budget", 2e5, "--set", 'classes=["cable"]']
    answer = json.loads(invoke(*words, "--set", "name=mine", "--json"))
    keys = {"policy": "highest_risk", "budget": 2e5, "classes": ["cable"], "name": "mine"}
    assert answer["forecast"] == gridage.load(folder).forecast(**keys).tables["forecast"].to_pylist()
    assert answer["forecast"][-1]["saidi"] < answer["no_renewal"][-1]["saidi"]
    assert "With no renewal" in invoke(*words)
    assert contents(folder) == before
    for setting, complaint in (("budget=5", "given twice"), ("share", "not KEY=VALUE")):
        with pytest.raises(UsageError, match=complaint):
            invoke(*words, "--set", setting)
