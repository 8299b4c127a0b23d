description: The donor-cell scheme needs the two CFL numbers to add up to at most 1. Corner transport needs only each to be.
pde: {kind: advection, speed: {x: 1, y: 1}}
scheme: [upwind, ctu]
grid: {domain: {x: [0, 1], y: [0, 1]}, cells: 50}
cfl: [0.5, 1]
time: {end: 1}
initial: square
expect:
  - {where: {cfl: 0.5}, stable: true, min: {min: 0}, max: {max: 1}}
  - {where: {scheme: upwind, cfl: 1}, stable: false, status: blew_up}
  - {where: {scheme: ctu, cfl: 1}, exact: true}
