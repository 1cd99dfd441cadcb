"""Find the table among a file's rows: its header, its end, and the rows of totals within it."""
