"""Binary and integer D-optimal design: how often to take each row, with no prior information."""
