description: Implicit upwind is stable at both CFL numbers, and smears more at the larger.
pde: {kind: advection, speed: 1}
scheme: implicit_upwind
grid: {domain: [0, 1], cells: 100}
cfl: [0.5, 1.5]
time: {end: 0.6}
initial: [gaussian, sin(pi*x), square]
cases:
  - {name: zero inflow, boundary: {left: {dirichlet: 0}, right: outflow}}
  - {name: periodic, boundary: periodic}
figures: [profiles]
expect:
  - {status: ok, stable: true}
  - {where: {name: periodic, cfl: 1.5, initial: gaussian}, l2: 1.7161331589e-1}
  - {where: {name: zero inflow, cfl: 1.5, initial: gaussian}, l2: 6.5789907602e-2}
