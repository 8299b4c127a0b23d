description: A KdV soliton by Zabusky and Kruskal's scheme. It keeps its shape, and the step is limited by dt/dx^3.
pde: u_t + 6*u*u_x + u_xxx = 0
scheme:
  name: zabusky_kruskal
  update: >
    u[n+1,j] = u[n-1,j] - 2*lam*(u[n,j+1] + u[n,j] + u[n,j-1])*(u[n,j+1] - u[n,j-1])
    - dt/dx^3*(u[n,j+2] - 2*u[n,j+1] + 2*u[n,j-1] - u[n,j-2])
grid: {domain: [-10, 14], cells: [80, 160, 320]}
time: {end: 1, dt: 0.3*dx^3, outputs: 4}
initial: 2*sech(x)^2
exact: 2*sech(x - 4*t)^2
expect:
  - {stable: true, order_l2: 2, expected_order: 2}
  - {mass_change: 0, tolerance: 1e-10}
