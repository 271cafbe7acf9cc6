"""The confirmatory result of an experiment: the one test that its plan named in advance."""
