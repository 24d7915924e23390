"""The engineer's questions -> results."""
