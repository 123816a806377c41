import pandas as pd
import pytest

from gridage.demo.project import write_project
from gridage.demo.utility import simulate_utility
from gridage.schemas.config.loading import load_config


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    utility = simulate_utility(5000)
    write_project(folder, utility)
    files = sorted(folder.glob("inbox/outages/*.csv"))
    return (
        folder,
        utility,
        pd.concat(pd.read_csv(file, parse_dates=["started_at", "restored_at"]) for file in files),
    )


def test_the_slips_change_no_outage(written):
    _, utility, rows = written
    impossible = (rows["customers"] < 0) | (rows["restored_at"] < rows["started_at"] - pd.Timedelta(hours=1))
    assert impossible.sum() == 6 and rows.duplicated().sum() == 6
    steps = rows[~impossible].drop_duplicates()
    assert steps["outage_id"][steps["outage_id"].duplicated()].nunique() == 9
    merged = steps.assign(minutes=steps["customers"] * steps["duration_minutes"]).groupby("outage_id")
    truth = utility.outages
    assert merged["customers"].sum().tolist() == truth["customers"].tolist()
    assert merged["minutes"].sum().tolist() == (truth["customers"] * truth["duration_minutes"]).tolist()


def test_the_register_and_inspections_are_written_whole(written):
    folder, utility, _ = written
    register = pd.read_csv(folder / "inbox/assets/register.csv", parse_dates=["installed_on", "retired_on"])
    pd.testing.assert_frame_equal(register, utility.assets, check_dtype=False)
    states = pd.read_csv(folder / "inbox/conditions/inspections.csv")["state"]
    assert states.map({"reliable": 1, "degraded": 2, "unreliable": 3, "risky": 4}).equals(
        utility.conditions["state"]
    )


def test_the_folder_says_that_it_is_simulated(written):
    folder, utility, _ = written
    config = load_config(folder)
    assert config.model_copy(update={"targets": []}) == utility.config
    assert config.targets and "Simulated" in config.network.name
    assert "is simulated" in (folder / "README.md").read_text()
    assert [scenario.budget for scenario in config.scenarios] == [None, 1_250_000, 1_250_000, 625_000]


def test_a_utility_of_one_asset_can_be_written(tmp_path):
    write_project(tmp_path, simulate_utility(1))
    assert len(pd.read_csv(tmp_path / "inbox/assets/register.csv")) >= 1
