"""Maintenance planning: inspection intervals, renewal waves and pole fleets."""
