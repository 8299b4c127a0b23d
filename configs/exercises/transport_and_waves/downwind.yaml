description: Downwind takes its values from the wrong side, and blows up even at CFL 0.5.
pde: {kind: advection, speed: 1}
scheme: downwind
grid: {domain: [0, 1], cells: 100}
cfl: 0.5
time: {end: 0.6}
initial: [gaussian, sin(pi*x), square]
cases:
  - {name: zero on the right, boundary: {right: {dirichlet: 0}}}
  - {name: periodic, boundary: periodic}
figures: [profiles]
expect:
  - {status: blew_up, stable: false}
