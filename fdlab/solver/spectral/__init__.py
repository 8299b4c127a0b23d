"""Take many steps of a linear, constant-coefficient scheme at once, in Fourier space."""
