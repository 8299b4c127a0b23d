"""Stability of one boundary, by the normal modes of a half-line."""
