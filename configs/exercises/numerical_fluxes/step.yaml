description: A step is smeared by Lax-Friedrichs, less by upwind, and trails wiggles under Lax-Wendroff.
pde: {kind: advection, speed: 1}
scheme: [lxf, upwind, lxw]
grid: {domain: [-1, 1], cells: 200}
cfl: [0.4, 0.8, 1]
time: {end: 0.4}
initial: step
boundary: {left: {dirichlet: exact}, right: {dirichlet: exact}}
figures: [grid]
expect:
  # A diffusion D spreads a step to an L1 error of sqrt(4 D t/pi); D is the modified equation's.
  - {where: {scheme: lxf, cfl: 0.4}, l1: sqrt(4*0.0105*0.4/pi), relative_tolerance: 0.02}
  - {where: {scheme: upwind, cfl: 0.4}, l1: sqrt(4*0.003*0.4/pi), relative_tolerance: 0.02}
  - {where: {scheme: lxw, cfl: [0.4, 0.8]}, max: {min: 1.05}}
  - {where: {cfl: 1}, exact: true}
