"""What the benchmarks share with the tests."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.histories import history_from_frames
from support.networks import random_network

__all__ = ["history_from_frames", "random_network"]
