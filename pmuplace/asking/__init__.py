"""A question as the command line, a study file and the web page put it."""
