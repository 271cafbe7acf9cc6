"""Tests of raw bits that name a generator's fault. docs/methods/raw-bits.md has the method."""
