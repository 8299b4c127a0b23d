"""Schemes as lists of stages: typed formulas, the catalogue, fluxes, limiters and the method of lines."""
