"""Connectivity: the trace from the sources, the effects of each failure, and places for new devices."""
