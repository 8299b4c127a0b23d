"""What is measured on a solution: norms, histories and observed orders."""
