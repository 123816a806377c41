"""The array idioms, against what numpy and pandas give."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from gridage.history.arrays import order_within, with_blanks_released


@pytest.mark.parametrize("size", [0, 1, 500])
def test_the_order_within_groups_is_that_of_lexsort(size):
    groups, first, second = np.random.default_rng(0).integers([[300], [3], [2]], size=(3, size))
    assert order_within(groups, first, second).tolist() == np.lexsort((first, second, groups)).tolist()


def test_blank_columns_keep_their_values_and_types():
    frame = pd.DataFrame({"number": np.nan, "time": pd.NaT, "text": None, "some": [np.nan, 1.0, 2.0]})
    frame = frame.astype({"time": "datetime64[us]", "text": "str"})
    released = with_blanks_released(frame)
    pd.testing.assert_frame_equal(released, frame)
    assert pa.Table.from_pandas(released).equals(pa.Table.from_pandas(frame))
    assert released["number"].to_numpy().strides == (0,)
