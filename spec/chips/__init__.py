"""A file for each part: all that the rest of the project may know of it."""
