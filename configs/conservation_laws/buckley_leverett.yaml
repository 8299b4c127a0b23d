description: Water displaces oil. The flux is not convex, so the front is a shock with a fan behind it.
pde: {kind: conservation, flux: buckley_leverett}
scheme: [godunov, rusanov]
grid: {domain: [0, 1], cells: [100, 200, 400, 800], points: centers}
cfl: 0.6
time: {end: 0.5}
initial: 0
boundary: {left: {dirichlet: 1}, right: outflow}
expect:
  # The inflow f(1) = 1 acts for a time of 1/2.
  - {where: {scheme: godunov}, mass_change: 1/2}
  - {min: {min: -1e-12}, max: {max: 1 + 1e-12}}
  # Kuznetsov's bound for a scheme that finds the entropy solution. One that misses it has order 0.
  - {order_l1: {min: 1/2}}
