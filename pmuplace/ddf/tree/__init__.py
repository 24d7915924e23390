"""Branch and bound, whatever the objective."""
