"""All that is judged before a run."""
