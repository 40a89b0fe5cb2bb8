"""Reading and writing files, with all that they say about their values."""
