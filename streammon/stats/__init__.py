"""The statistics: arrays in, results out. No clock, file, socket or event loop."""
