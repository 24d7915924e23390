"""The methods that `Options.method` names. Each takes a Search and leaves its result there."""
