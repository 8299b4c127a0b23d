"""What is judged after a run: whether it blew up, and what would mend a failure."""
