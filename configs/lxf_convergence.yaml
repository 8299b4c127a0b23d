description: Lax-Friedrichs converges at first order. Halving dx halves the error.
pde: {kind: advection, speed: 1}
scheme: lxf
grid:
  domain: [-1, 1]
  cells: [2, 4, 8, 16, 32, 64, 128, 256, 512, 1024]
cfl: 0.9
time: {end: 1, landing: overshoot}
initial: cos(pi*x)
boundary: periodic
expect:
  - {order_l2: 1, tolerance: 0.01}
  - {where: {cells: 1024}, l2: 2.0330726300e-3}
