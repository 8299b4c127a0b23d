"""The symbols that equations and schemes share."""

from fdlab.expressions.tree import field, symbol

X, T, U = symbol("x"), symbol("t"), symbol("u")
DT, DX = symbol("dt"), symbol("dx")
SPEED, DIFFUSION = symbol("a"), symbol("b")
# In a scheme, x and the initial velocity are values on the grid, and shift with the stencil.
POSITION, VELOCITY = field("x"), field("v")
# The largest wave speed anywhere on the grid at the current level.
FASTEST = symbol("alpha")
