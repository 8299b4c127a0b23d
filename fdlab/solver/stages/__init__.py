"""The ways to solve for new values."""
