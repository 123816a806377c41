"""What a run leaves undone: everything where nothing is new, and the fits where only scenarios are."""

import pytest

import gridage
from gridage.schemas.outcome import Finding
from support.projects import Steps, assert_same_figures, contents

SCENARIO = '\n[[scenarios]]\nname = "added"\nshare = 0.03\n'


def append(project, text):
    project.configure((project.folder / "gridage.toml").read_text() + text)


def test_a_run_with_nothing_new_is_recorded_and_leaves_the_output(finished, copy):
    before, steps = contents(copy.folder / "output"), Steps()
    again = copy.run(progress=steps)
    assert (again.same_as, steps.names) == (finished[1].run_id, ["Ingest the inbox"])
    assert contents(copy.folder / "output") == before
    assert gridage.load(copy.folder).run_id == finished[1].run_id

    (copy.folder / "output/parquet/models.parquet").unlink()
    last = copy.run()
    assert last.same_as is None
    assert_same_figures(again, finished[1])
    assert copy.rows("SELECT run_id, same_as FROM runs WHERE status = 'completed' ORDER BY started_at") == [
        (finished[1].run_id, None),
        (again.run_id, finished[1].run_id),
        (last.run_id, None),
    ]
    assert copy.column("SELECT count(DISTINCT run_id) FROM forecast_history") == [3]


def test_it_still_names_a_held_back_file_and_delivers_again(project, monkeypatch):
    project.put("outages/good.csv", "started_at,duration_minutes,customers\n2024-03-13 10:00,60,5\n")
    project.put("outages/bad.csv", b"%PDF-1.4")
    project.run()
    late = Finding("file_unfinished", "x", "A delivery's finding.")
    monkeypatch.setattr("gridage.flows.pipeline.deliver", lambda output, config: [late])
    again = project.run()
    assert again.same_as and list(again.held_back) == ["outages/bad.csv"]
    assert "file_held_back" in [finding.code for finding in again.needs_attention]
    assert late in again.findings


def test_after_a_change_to_scenarios_nothing_is_refitted(copy):
    append(copy, SCENARIO)
    expected, steps = gridage.load(copy.folder).forecast(name="added", share=0.03), Steps()
    quick = copy.run(progress=steps)
    assert [name for name in steps.names if name.startswith(("Fit", "Backtest", "Add up"))] == []
    assert copy.column("SELECT saidi FROM forecast WHERE scenario = 'added' ORDER BY year") == pytest.approx(
        expected.table("forecast")["saidi"].tolist(), rel=1e-12
    )
    (copy.folder / ".cache/models.zip").unlink()
    assert_same_figures(quick, copy.run(progress=steps))
    assert "Fit cable" in steps.names


@pytest.mark.parametrize("change", ["settings", "file", "version", "damage"])
def test_saved_models_are_not_used_after_any_other_change(finished, copy, monkeypatch, change):
    if change == "settings":
        append(copy, "\n[quality]\nmax_rejected_share = 0.3\n")
    elif change == "file":
        copy.put("outages/late.csv", "started_at,duration_minutes,customers\n2024-03-13 10:00,60,5\n")
    elif change == "version":
        monkeypatch.setattr("gridage.tasks.recording.program_digest", lambda: "another")
    else:
        path = copy.folder / ".cache/models.zip"
        path.write_bytes(path.read_bytes()[:-100])
    assert gridage.load(copy.folder).is_fitted == (change in ("settings", "file"))
    assert gridage.load(copy.folder).is_outdated == (change == "settings")

    class Refitting(Steps):
        def working(self, name):
            if name.startswith("Fit"):
                raise KeyboardInterrupt
            return super().working(name)

    with pytest.raises(KeyboardInterrupt):
        copy.run(progress=Refitting())
