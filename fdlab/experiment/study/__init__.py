"""Read what is to be studied: a scheme and its equation, from flags, from Python values or from a file's cases."""
