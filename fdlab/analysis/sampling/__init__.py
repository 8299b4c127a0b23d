"""Where to freeze a problem: which of the states from problems/frozen_state.py each analysis needs."""
