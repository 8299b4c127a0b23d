"""The verdict on one case, before its run and after it."""
