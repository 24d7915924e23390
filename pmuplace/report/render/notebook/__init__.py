"""Documents and records for a notebook: a summary, a data frame and a plot."""
