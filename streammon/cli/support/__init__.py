"""What several commands share: their options, and the running of a live monitor."""
