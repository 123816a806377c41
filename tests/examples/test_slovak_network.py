import runpy

import pytest

from support import ROOT


def test_table_iii(tmp_path, capsys):
    runpy.run_path(ROOT / "examples/slovak_network.py")["main"](tmp_path)
    lines = capsys.readouterr().out.splitlines()[-3:]
    rows = [[float(cell) for cell in line.split("|")[2:-1]] for line in lines]
    saifi, saidi, mean_age = ([row[column] for row in rows] for column in (1, 3, 5))
    assert saifi[:2] == pytest.approx([1.07, 1.37], abs=0.01)
    assert saifi[2] == pytest.approx(1.16, abs=0.03)
    assert saidi == pytest.approx([97, 123, 104], abs=2.7)
    assert mean_age == pytest.approx([27.2, 37.2, 30.6], abs=0.1)
