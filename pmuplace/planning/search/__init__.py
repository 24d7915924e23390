"""Whole searches: they choose the candidates for a criterion, and its wiring."""
