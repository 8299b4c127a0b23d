description: Lax-Friedrichs keeps the shape of a cosine, and loses about 1% of its height.
pde: {kind: advection, speed: 1}
scheme: lxf
grid: {domain: [-1, 1], cells: 200}
cfl: 0.9
time: {end: 1, landing: overshoot}
initial: cos(pi*x)
boundary: periodic
figures: [profiles]
expect:
  # One Fourier mode, so the L2 error is |g^n - exp(-i pi t)|.
  - {l2: 1.04457247e-02}
