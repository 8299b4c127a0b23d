"""Norms, orders, von Neumann analysis, modified equations and spectra."""
