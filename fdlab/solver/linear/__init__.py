"""Direct solves of sparse linear systems."""
