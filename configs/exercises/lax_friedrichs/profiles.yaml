description: At CFL 0.75, Lax-Friedrichs visibly damps the wave and Lax-Wendroff does not.
pde: {kind: advection, speed: 1}
scheme: [lxf, lxw]
grid: {domain: [-1, 1], cells: 100}
cfl: 0.75
time: {end: 1, landing: overshoot}
initial: cos(pi*x)
boundary: periodic
figures: [profiles]
expect:
  # One Fourier mode, so the L2 error is |g^n - exp(-i pi t)|.
  - {where: {scheme: lxf}, l2: 5.62214771e-02}
  - {where: {scheme: lxw}, l2: 9.08639863e-04}
