"""A run of any length as curves, by trial and by time, and the charts of them."""
