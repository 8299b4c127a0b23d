"""Parse formulas into checked trees, and evaluate, differentiate and typeset them."""
