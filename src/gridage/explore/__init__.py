"""`gridage explore`: a local page on which a planner tries programmes on the saved models."""
