"""Reading and writing image files, with what they say about their pixels."""
