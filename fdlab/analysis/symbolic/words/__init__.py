"""A study's findings in words and formulas. The mathematics is one level up."""
