"""The statistics of one source, with no thread or clock. Live, replay and batch share them."""
