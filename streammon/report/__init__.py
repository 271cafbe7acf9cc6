"""Results for people: text, CSV and HTML."""
