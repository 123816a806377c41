"""The parts of the maintenance step."""
