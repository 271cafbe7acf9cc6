"""Sources of random bits: one module for each device."""
