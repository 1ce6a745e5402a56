"""The moves of the search, one to a file."""
