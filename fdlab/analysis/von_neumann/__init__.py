"""Von Neumann's analysis, with coefficients frozen where they vary."""
