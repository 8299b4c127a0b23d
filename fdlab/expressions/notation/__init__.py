"""Translate LaTeX, Unicode and code into fdlab's own notation, as text that can be shown and pasted back."""
