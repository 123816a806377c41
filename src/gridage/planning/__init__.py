"""Forecasts, renewal policies, inspection intervals and fleet simulation, on numpy and scipy alone."""
