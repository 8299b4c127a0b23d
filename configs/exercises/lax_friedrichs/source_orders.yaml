description: The source term leaves the orders at 1 and 2.
pde: {kind: advection, speed: 1, source: -0.5*u}
scheme: [lxf, lxw]
grid: {domain: [-1, 1], cells: [2, 4, 8, 16, 32, 64, 128, 256, 512, 1024]}
cfl: [0.8, 0.9]
time: {end: 1, landing: overshoot}
initial: cos(pi*x)
boundary: periodic
figures: [convergence]
expect:
  - {where: {scheme: lxf}, order_l2: 1, tolerance: 0.02}
  - {where: {scheme: lxw}, order_l2: 2, tolerance: 0.02}
  - {where: {scheme: lxf, cfl: 0.8, cells: 1024}, l2: 3.1175261354e-3}
  - {where: {scheme: lxw, cfl: 0.8, cells: 1024}, l2: 4.6803376634e-6}
