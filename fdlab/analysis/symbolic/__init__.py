"""What `fdlab stability` finds for one scheme, in formulas, words and curves."""
