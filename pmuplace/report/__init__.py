"""Results -> terminal text, JSON, PDF and maps."""
