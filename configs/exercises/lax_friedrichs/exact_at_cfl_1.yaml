description: At CFL 1 both schemes shift the data by one cell a step, so they are exact and have no order.
pde: {kind: advection, speed: 1}
scheme: [lxf, lxw]
grid: {domain: [-1, 1], cells: [2, 4, 8, 16, 32, 64, 128, 256, 512, 1024]}
cfl: 1
time: {end: 1, landing: overshoot}
initial: cos(pi*x)
boundary: periodic
figures: [profiles, convergence]
expect:
  - {exact: true}
