description: Both are stable at any CFL number. BTCS damps the solution, and Crank-Nicolson keeps its L2 norm.
pde: {kind: advection, speed: 1}
scheme: [btcs, crank_nicolson]
grid: {domain: [0, 1], cells: 100}
cfl: [0.5, 1.5]
time: {end: 0.6}
initial: [gaussian, sin(pi*x), square]
boundary: periodic
figures: [profiles, energy]
expect:
  - {status: ok, stable: true}
  - {where: {scheme: btcs}, energy_ratio: {max: 0.99}}
  - {where: {scheme: crank_nicolson}, energy_ratio: 1, tolerance: 1e-12}
  - {where: {scheme: btcs, cfl: 1.5, initial: gaussian}, l2: 1.3552055689e-1}
  - {where: {scheme: crank_nicolson, cfl: 1.5, initial: gaussian}, l2: 2.7932972147e-2}
