"""Upper bounds on ldet K[S, S]. docs/algorithms.md shows why each one holds."""
