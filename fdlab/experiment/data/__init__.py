"""Initial data from files."""
