"""Ways to find good selections. None of them proves anything."""
