"""Points and poses, and how far it is from one to another."""
