"""What the user gives: options, and one module for each table."""
