"""The records that the commands return, and the typed code that builds them."""
