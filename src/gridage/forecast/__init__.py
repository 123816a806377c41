"""The fleet, the consequence of its failures, its projection, and their uncertainty."""
