"""One run from end to end: settings in, rows and a summary out."""
