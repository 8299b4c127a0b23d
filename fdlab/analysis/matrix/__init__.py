"""Stability from the matrix of the real step, with its boundaries."""
