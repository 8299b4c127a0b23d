description: A source spread over three points is consistent only when its weights add up to dt.
pde: {kind: advection, speed: 1, source: -0.5*u}
scheme:
  name: weighted
  update: >
    u[n+1,j] = (u[n,j-1] + u[n,j+1])/2 - nu/2*(u[n,j+1] - u[n,j-1])
    + dt*(z_left*S(u[n,j-1]) + z_middle*S(u[n,j]) + z_right*S(u[n,j+1]))
grid: {domain: [-1, 1], cells: [128, 256, 512, 1024]}
cfl: 0.8
time: {end: 1, landing: overshoot}
initial: cos(pi*x)
boundary: periodic
cases:
  - {name: weights sum to dt, parameters: {z_left: 1/2, z_middle: 1/4, z_right: 1/4}}
  - {name: weights sum to 2 dt, parameters: {z_left: 1, z_middle: 0, z_right: 1}}
figures: [profiles, convergence]
expect:
  - {where: {name: weights sum to dt}, consistent: true, order_l2: 1, tolerance: 0.05}
  # It converges to exp(-t) in place of exp(-t/2).
  - {where: {name: weights sum to 2 dt, cells: 1024}, consistent: false, l2: exp(-1/2) - exp(-1), tolerance: 0.003}
