"""The paper's method: Algorithms 1 to 4, one a file."""
