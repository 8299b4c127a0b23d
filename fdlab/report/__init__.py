"""Tables, figures and HTML pages, made from stored results."""
