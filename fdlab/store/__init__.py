"""Write and read the result folder."""
