"""How much data it takes to see an effect, by simulation through the tests of `analyze`."""
