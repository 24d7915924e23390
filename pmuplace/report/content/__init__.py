"""What presenters are made of: the sentences, tables and records that several commands share."""
