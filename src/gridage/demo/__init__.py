"""A simulated utility with known laws, for the demo, tests and benchmarks."""
