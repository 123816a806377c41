import subprocess
import sys

import pytest

from support import ROOT


def test_table_iii(tmp_path):
    script = ROOT / "examples" / "slovak_network.py"
    done = subprocess.run([sys.executable, script, tmp_path], capture_output=True, text=True, check=True)
    rows = [[float(cell) for cell in line.split("|")[2:-1]] for line in done.stdout.splitlines()[-3:]]
    saifi, saidi, mean_age = ([row[column] for row in rows] for column in (1, 3, 5))
    assert saifi[:2] == pytest.approx([1.07, 1.37], abs=0.01)
    assert saifi[2] == pytest.approx(1.16, abs=0.03)
    assert saidi == pytest.approx([97, 123, 104], abs=2.7)
    assert mean_age == pytest.approx([27.2, 37.2, 30.6], abs=0.1)
