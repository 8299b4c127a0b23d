"""What a finished run shows: blow-up, lost mass, oscillations, and why an order is low."""
