description: The Gaussian goes round the periodic domain. Only Crank-Nicolson keeps its height.
pde: {kind: advection, speed: 1}
scheme: [upwind, implicit_upwind, btcs, crank_nicolson]
grid: {domain: [0, 1], cells: 100}
cfl: 0.5
time: {end: 0.6}
initial: gaussian
boundary: periodic
figures: [surface, heatmap, animation]
expect:
  - {where: {scheme: crank_nicolson}, max: {min: 0.98}}
  - {where: {scheme: [upwind, implicit_upwind, btcs]}, max: {max: 0.8}}
