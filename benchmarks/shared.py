"""What the benchmarks share with the tests."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.histories import history_from_frames
from support.networks import KINDS, share_of_the_best

__all__ = ["KINDS", "history_from_frames", "share_of_the_best"]
