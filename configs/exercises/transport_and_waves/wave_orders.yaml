description: Leapfrog and the midpoint scheme have order 2, and the fully implicit scheme order 1.
pde: {kind: wave, speed: 1}
scheme: [wave_leapfrog, wave_implicit, wave_midpoint]
grid: {domain: [0, 1], cells: [200, 400, 800, 1600]}
cfl: [0.5, 1]
time: {end: 0.6}
initial: {u: gaussian, velocity: rightward}
boundary: {left: {dirichlet: 0}, right: {dirichlet: 0}}
figures: [convergence]
expect:
  - {where: {scheme: [wave_leapfrog, wave_midpoint]}, order_l2: 2, tolerance: 0.02}
  - {where: {scheme: wave_implicit}, order_l2: 1, tolerance: 0.1}
