"""Schemes that are typed as formulas: the user's own, and most of the catalogue."""
