"""Sources of pulses and counts: one module for each device."""
