"""Results -> documents -> text, PDF, pictures, web pages and tables; and results to and from JSON."""
