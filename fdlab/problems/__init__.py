"""Equations, grids, initial data, boundaries and exact solutions."""
