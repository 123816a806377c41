"""Names for the kinds of array that every layer passes around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

#: The day number of a date that is missing. It sorts after every real one.
NEVER = 2_000_000
