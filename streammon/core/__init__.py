"""What every layer shares: typed notes, slicing of readings, and JSON, number and text formats."""
