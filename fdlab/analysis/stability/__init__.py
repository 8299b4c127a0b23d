"""Whether a scheme lets errors grow."""
