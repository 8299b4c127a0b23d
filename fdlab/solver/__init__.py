"""Time levels, stepping and the Fourier jumps."""
