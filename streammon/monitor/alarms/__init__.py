"""The log of a source's alarms, and the detectors that tell it what began and ended."""
