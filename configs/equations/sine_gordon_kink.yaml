description: A sine-Gordon kink travels at half the wave speed without changing its shape or its energy.
parameters: {c: 0.5, width: sqrt(1 - c^2)}
pde: u_tt = u_xx - sin(u)
scheme: [wave_leapfrog, central4+rk4]
grid: {domain: [-20, 25], cells: [150, 300, 600]}
cfl: 0.5
time: {end: 9}
initial: {u: 4*atan(exp(x/width)), velocity: -2*c/width*sech(x/width)}
exact: 4*atan(exp((x - c*t)/width))
boundary: {left: u = 0, right: u = 2*pi}
figures: [snapshots, convergence]
expect:
  - {where: {scheme: wave_leapfrog}, order_l2: 2}
  - {where: {scheme: central4+rk4}, order_l2: 4}
  - {energy_ratio: 1, tolerance: 1e-3}
