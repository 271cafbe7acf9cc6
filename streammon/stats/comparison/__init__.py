"""Differences between two series, and the slope of one against a covariate."""
