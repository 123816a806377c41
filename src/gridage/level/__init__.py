"""The level of failures and of outage sizes, which moves from year to year."""
