"""What the bunching, gap and counter statistics share: every source becomes events in slots."""
