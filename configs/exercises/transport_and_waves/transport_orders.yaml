description: Both upwind schemes converge, at order 1 on the Gaussian. The kink of sin πx and the jumps of the square lower it.
pde: {kind: advection, speed: 1}
scheme: [upwind, implicit_upwind]
grid: {domain: [0, 1], cells: [800, 1600, 3200, 6400]}
cfl: 0.5
time: {end: 0.6}
initial: [gaussian, sin(pi*x), square]
cases:
  - {name: zero inflow, boundary: {left: {dirichlet: 0}, right: outflow}}
  - {name: periodic, boundary: periodic}
figures: [convergence]
expect:
  # In L2, a first-order scheme has order 3/4 at a kink and 1/4 at a jump.
  - {where: {initial: gaussian}, order_l2: 1, tolerance: 0.05}
  - {where: {initial: sin(pi*x)}, order_l2: 3/4, tolerance: 0.05}
  - {where: {initial: square}, order_l2: 1/4, tolerance: 0.05}
