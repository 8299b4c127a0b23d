"""The method of lines: differences in space, and steppers in time."""
