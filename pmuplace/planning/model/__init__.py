"""The sites, the operating case, what is watched and what may be lost."""
