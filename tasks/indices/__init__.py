"""The parts of the measure step."""
