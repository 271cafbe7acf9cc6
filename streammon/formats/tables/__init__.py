"""Text tables, however they were saved, as blocks of cells."""
