"""How the sides close differences that sum by parts."""
