"""From one document to its cases: lists, overrides, building and refusals."""
