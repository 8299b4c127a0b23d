"""What a stencil reads beyond the ends of the grid."""
