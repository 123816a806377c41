"""The parts of the fit step."""
