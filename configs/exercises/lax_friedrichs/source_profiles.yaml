description: With the source -0.5u the wave decays by exp(-t/2) as it moves. Lax-Friedrichs adds damping of its own.
pde: {kind: advection, speed: 1, source: -0.5*u}
scheme: [lxf, lxw]
grid: {domain: [-1, 1], cells: 64}
cfl: [0.8, 0.9]
time: {end: 1, landing: overshoot}
initial: cos(pi*x)
boundary: periodic
figures: [profiles]
expect:
  - {where: {scheme: lxf, cfl: 0.8}, l2: 4.7874793117e-2}
  - {where: {scheme: lxw, cfl: 0.8}, l2: 1.1902045887e-3}
