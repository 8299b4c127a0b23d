"""The `expect` section, and the cases that each check applies to."""
