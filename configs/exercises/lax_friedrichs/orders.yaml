description: Lax-Friedrichs converges at first order, and Lax-Wendroff at second.
pde: {kind: advection, speed: 1}
scheme: [lxf, lxw]
grid: {domain: [-1, 1], cells: [2, 4, 8, 16, 32, 64, 128, 256, 512, 1024]}
cfl: 0.75
time: {end: 1, landing: overshoot}
initial: cos(pi*x)
boundary: periodic
figures: [convergence]
expect:
  - {where: {scheme: lxf}, order_l2: 1, tolerance: 0.01}
  - {where: {scheme: lxw}, order_l2: 2, tolerance: 0.01}
  - {where: {scheme: lxf, cells: 1024}, l2: 5.6092896524e-3}
  - {where: {scheme: lxw, cells: 1024}, l2: 8.6287425760e-6}
