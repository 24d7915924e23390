"""D-optimal partitioning: two groups, with the largest product of their determinants."""
