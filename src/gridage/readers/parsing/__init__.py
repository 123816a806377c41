"""From text cells to numbers, dates, times and durations."""
