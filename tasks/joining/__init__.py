"""The parts of the join step."""
