description: A rectangular drum is struck off centre. The implicit midpoint rule keeps its energy; leapfrog needs CFL numbers below 0.707.
pde: u_tt = u_xx + u_yy
scheme: [wave_leapfrog, wave_midpoint]
grid: {domain: {x: [0, 1.5], y: [0, 1]}, dx: [1/24, 1/48, 1/96]}
cfl: 0.5
time: {end: 0.75}
initial: {preset: gaussian, center: [0.6, 0.5], width: 0.14}
boundary: {dirichlet: 0}
figures: [field, surface, convergence]
expect:
  - {stable: true, order_l2: 2}
  - {where: {scheme: wave_midpoint}, energy_ratio: 1, tolerance: 1e-10}
