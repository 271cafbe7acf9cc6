"""What a plan can see, and how long it takes: `streammon power --plan`."""
