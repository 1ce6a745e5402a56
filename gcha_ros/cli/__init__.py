"""The gcha command."""
