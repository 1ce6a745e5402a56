"""Tables: finding a header, knowing its columns and units, and reading its cells."""
