"""Exact solutions, derived from the problem alone."""
