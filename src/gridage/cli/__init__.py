"""The `gridage` command."""

import os

# The matrices are small, and steps run side by side already, so further threads of the linear algebra library
# only spin, and can double the time of a forecast. It reads these when numpy is first imported.
for _name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ.setdefault(_name, "1")
