import runpy
import sys

from support import ROOT
from support.commands import invoke


def printed(script, capsys):
    runpy.run_path(str(ROOT / "examples" / "maintenance" / script))
    return capsys.readouterr().out


def test_cable_inspection(capsys):
    text = printed("cable_inspection.py", capsys)
    assert "5.6486" in text and "1.55: no interval pays" in text and "every 360.9 days costs 63.922" in text


def test_staging_flattens_the_wave(capsys):
    peaks = [int(line[27:36]) for line in printed("staged_renewals.py", capsys).splitlines()[2:]]
    assert peaks[0] > max(peaks[1:]) and min(peaks) > 10_000 / 45


def test_more_inspections_leave_fewer_defects(capsys, tmp_path, monkeypatch):
    invoke("simulate", "defect-table", tmp_path / "defects.csv")
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "defects.csv")])
    lines = printed("pole_inspection_rounds.py", capsys).splitlines()[1:]
    by_deadline, *by_round = (float(line.split()[-2]) for line in lines)
    assert by_round == sorted(by_round) and by_round[-1] < by_deadline
