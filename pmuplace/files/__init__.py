"""Reading and writing files: bytes, text, tables and matrices."""
