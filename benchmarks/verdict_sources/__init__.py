"""The healthy sources and gross faults of `benchmarks/verdicts.py`, by kind of input."""
