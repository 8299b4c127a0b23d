"""A scheme's order, truncation error and modified equation."""
