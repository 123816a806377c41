#!/usr/bin/env python3
"""Set gridage up in .venv/ with nothing but Python 3.11 to 3.14, then run the demo or the tests.

python3 bootstrap.py demo [DIR]
python3 bootstrap.py test [PYTEST ARGUMENTS]
python3 bootstrap.py install
python3 bootstrap.py lock        after a change to the dependencies in pyproject.toml
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
LOCK = ROOT / "requirements.lock"


def program(environment: str, name: str) -> Path:
    return ROOT / environment / (f"Scripts/{name}.exe" if os.name == "nt" else f"bin/{name}")


def uv(*arguments: str | Path) -> None:
    """uv lives in an environment of its own, so nothing is installed into the system's Python."""
    if not program(".tools", "uv").exists():
        venv.create(ROOT / ".tools", with_pip=True, clear=True, symlinks=os.name != "nt")
        subprocess.run([program(".tools", "python"), "-m", "pip", "install", "-qq", "uv"], check=True)
    subprocess.run([program(".tools", "uv"), "--quiet", *arguments], check=True, cwd=ROOT)


def install() -> None:
    inputs = LOCK.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    wanted, stamp = hashlib.sha256(inputs).hexdigest(), ROOT / ".venv" / "installed-from"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing gridage into .venv/ ...", file=sys.stderr)
    python = program(".venv", "python")
    if not python.exists():
        uv("venv", "--clear", "--python", sys.executable, ".venv")
    uv("pip", "sync", "--python", python, "--compile-bytecode", LOCK)
    uv("pip", "install", "--python", python, "--no-deps", "--editable", ".")
    stamp.write_text(wanted)


def main(command: str = "", *arguments: str) -> int:
    if command == "lock":
        options = "--universal --python-version 3.11 --all-extras --group dev --no-header --no-annotate"
        uv("pip", "compile", "pyproject.toml", *options.split(), "--output-file", LOCK)
        return 0
    if command not in ("demo", "test", "install"):
        print(__doc__, file=sys.stderr)
        return 2
    install()
    python = program(".venv", "python")
    if command == "demo":
        return subprocess.call([python, "-m", "gridage", "demo", *arguments])
    if command == "test":
        return subprocess.call(
            [python, "-m", "pytest", "--numprocesses=2", "--dist=loadfile", *arguments],
            cwd=ROOT,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},  # More threads only spin on small matrices.
        )
    return 0


if __name__ == "__main__":
    if not (3, 11) <= sys.version_info < (3, 15):
        sys.exit(f"gridage needs Python 3.11 to 3.14, and this is {sys.version.split()[0]}.")
    try:
        sys.exit(main(*sys.argv[1:]))
    except subprocess.CalledProcessError as error:
        sys.exit(
            f"Setting up failed at: {' '.join(map(str, error.cmd))}\nIt needs Python's venv module and a"
            " package index."
        )
