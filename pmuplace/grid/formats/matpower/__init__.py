"""MATPOWER case files, read as data and never run."""
