"""Puts a choice among buses, under the rules, to the engine."""
