"""Run pointwise trees over the grid."""
