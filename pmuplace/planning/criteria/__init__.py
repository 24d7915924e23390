"""What makes one plan better than another, and the engine's search for that among given candidates."""
