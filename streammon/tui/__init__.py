"""The terminal interface. It draws the engine's snapshots and computes no statistics."""
