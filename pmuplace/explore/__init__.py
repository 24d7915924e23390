"""`pmuplace explore`: a page on this computer that puts questions to the planning functions."""
