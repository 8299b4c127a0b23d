description: At CFL 0.8 Lax-Friedrichs smears the step and Lax-Wendroff wiggles. Both orders are below 1.
pde: {kind: advection, speed: 0.5}
scheme: [lxf, lxw]
grid: {domain: [-1, 1], dx: [0.1, 0.01, 0.001]}
cfl: 0.8
time: {end: 4, outputs: 5, landing: shorten}
initial: where(x <= 0, 1, 0)
boundary: periodic
figures: [snapshots, convergence]
expect:
  - {where: {scheme: lxf}, min: {min: -1e-12}, max: {max: 1 + 1e-12}, order_l1: 1/2, tolerance: 0.02}
  - {where: {scheme: lxw}, max: {min: 1.05}, order_l1: {min: 0.5, max: 0.7}}
