description: A manufactured solution checks a scheme where no exact one is known, here with nonlinear diffusion and a radiating end.
pde: u_t + x*u_x = ((1 + u^2)*u_x)_x/10
scheme: crank_nicolson
grid: {domain: [0, 1], cells: [20, 40, 80], points: [nodes, centers]}
time: {end: 0.5, dt: dx}
manufactured: 1 + sin(3*x - t)/2
boundary: {left: {dirichlet: exact}, right: u_x = -u^4}
expect:
  - {order_l2: 2, expected_order: 2}
