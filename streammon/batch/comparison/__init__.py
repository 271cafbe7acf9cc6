"""Two series set against each other: two files, or two conditions of a study."""
