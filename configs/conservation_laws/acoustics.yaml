description: A pressure pulse splits, and reflects between two walls. Nothing leaves, so the mean pressure is kept.
parameters: {K: 4, rho: 1}
pde:
  kind: linear_system
  matrix: [[0, K], [1/rho, 0]]
  variables: [p, u]
scheme: [godunov, richtmyer, mc]
grid: {domain: [0, 1], cells: [100, 200, 400, 800], points: centers}
cfl: 0.8
time: {end: 0.4}
initial: {p: exp(-200*(x - 0.4)^2), u: 0}
boundary: wall
figures: [profiles, convergence, heatmap]
expect:
  - {mass_change: 0, tolerance: 1e-13}
  - {where: {scheme: godunov}, order_l1: 1, tolerance: 0.1}
  - {where: {scheme: [richtmyer, mc]}, order_l1: 2, tolerance: 0.1}
