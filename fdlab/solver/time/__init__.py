"""When the steps fall."""
