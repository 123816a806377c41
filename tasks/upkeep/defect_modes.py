"""The released import path of `read_defect_modes`."""

from gridage.planning.defect_modes import read_defect_modes

__all__ = ["read_defect_modes"]
