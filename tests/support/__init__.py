"""What the tests share."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def real_file(name):
    """A public data file kept beside the checkout. The test is skipped where it is absent."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the public data file {name} is not beside this checkout")
    return path


def gridage(*arguments, **options):
    """Run the command as a user would. It never ends in a traceback."""
    command = [sys.executable, "-m", "gridage", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert "Traceback" not in done.stderr and "itself is at fault" not in done.stderr, done.stderr
    return done
