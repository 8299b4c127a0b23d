"""Matplotlib figures. Nothing here touches pyplot or its global state."""
