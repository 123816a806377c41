"""A sheet is as large as its file, so it must not wait for the collector of cycles."""

import gc
import weakref

from support.exports import read


def test_a_sheet_is_freed_with_its_export():
    gc.disable()
    try:
        export = read("started_at,duration_minutes,customers\n2024-03-13 10:00,60,5\n")
        sheet = weakref.ref(export.origins[0].reading.sheet)
        assert sheet() is not None
        del export
        assert sheet() is None
    finally:
        gc.enable()
