"""Differences in space: centred and upwind ones, numerical fluxes and limiters."""
