description: A steel ball at 850 degrees is quenched in oil at 50. Its centre, x = 0, is a node on the axis of symmetry.
pde: rho*c*T_t = k*(x^2*T_x)_x/x^2
parameters: {rho: 7800, c: 460, k: 40, h: 2000}
scheme: [crank_nicolson, ftcs]
grid: {domain: [0, 0.02], cells: [10, 20, 40]}
time: {end: 10, dt: 20000*dx^2}
initial: 850
boundary: {left: wall, right: -k*T_x = h*(T - 50)}
probes: [0, 0.02]
expect:
  - {order_l2: 2}
  # The centre and the surface by the series. The Biot number is 1, so its roots are (n - 1/2)*pi.
  - {where: {cells: 40}, max: 561.39, min: 376.15, tolerance: 0.1}
