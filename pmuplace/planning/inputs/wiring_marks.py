"""How a wiring is written in tables and reports, as in 5 7#2."""

NO_CURRENT = "none"
CIRCUIT_MARK = "#"
