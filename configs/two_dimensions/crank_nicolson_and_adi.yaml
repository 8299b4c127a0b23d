description: ADI has Crank-Nicolson's order, with only tridiagonal solves. Its sides here move, as Fairweather and Mitchell treat them.
pde: u_t = 0.1*(u_xx + u_yy)
scheme: [crank_nicolson, adi]
grid: {domain: {x: [0, 1], y: [0, 1.5]}, cells: [16, 32, 64]}
time: {end: 0.5, dt: 2*dx}
initial: cos(2*x)*cos(4*y)
exact: cos(2*x)*cos(4*y)*exp(-2*t)
boundary: {dirichlet: cos(2*x)*cos(4*y)*exp(-2*t)}
expect:
  - {stable: true, order_l2: 2, order_linf: 2, expected_order: 2}
