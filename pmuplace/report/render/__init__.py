"""Documents -> text and files. Nothing here knows a result."""
