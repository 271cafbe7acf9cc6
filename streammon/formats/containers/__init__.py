"""Files of rows and columns that are not plain text tables."""
