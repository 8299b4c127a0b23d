"""Schemes as expression trees: the catalogue, fluxes, limiters and tableaux."""
