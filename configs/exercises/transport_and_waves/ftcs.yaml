description: FTCS is unstable at both CFL numbers. On the Gaussian it takes longest to show.
pde: {kind: advection, speed: 1}
scheme: ftcs
grid: {domain: [0, 1], cells: 100}
cfl: [0.5, 1.5]
time: {end: 2}
initial: [gaussian, sin(pi*x), square]
boundary: periodic
figures: [profiles, energy]
expect:
  - {stable: false, status: blew_up}
