"""What depends on a case's neighbours in its table: differences, observed orders, and the notes on them."""
