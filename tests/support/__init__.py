"""What the tests share."""

import io
import os
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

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


def in_process(*arguments, cwd="."):
    """As `gridage`, but in this process, which spares a second or more of imports."""
    from gridage.cli.main import main

    with (
        patch.object(sys, "argv", ["gridage", *map(str, arguments)]),
        patch.dict(os.environ),
        chdir(cwd),
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as errors,
        pytest.raises(SystemExit) as ended,
    ):
        main()
    assert "itself is at fault" not in errors.getvalue(), errors.getvalue()
    return subprocess.CompletedProcess(arguments, ended.value.code or 0, out.getvalue(), errors.getvalue())
