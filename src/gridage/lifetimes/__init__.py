"""Likelihoods, fits and diagnostics, on numpy and scipy alone."""
