"""Text files, and YAML as a tree whose values remember their places."""
