"""What the ends of a bounded domain do to stability."""
