"""What a plan must keep, as rows for the engine, each with the words that name it."""
