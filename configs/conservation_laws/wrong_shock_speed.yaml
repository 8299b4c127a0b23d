description: Upwind for u_t + u u_x = 0 is consistent but not conservative. Its shock lags, however fine the grid.
pde: {kind: conservation, flux: burgers}
scheme:
  - godunov
  - name: non-conservative
    update: u[n+1,j] = u[n,j] - lam*u[n,j]*(u[n,j] - u[n,j-1])
grid: {domain: [-1, 1], cells: [100, 200, 400, 800], points: centers}
cfl: 0.8
time: {end: 1}
initial: {left: 1.2, right: 0.4, at: -0.5}
boundary: outflow
expect:
  - {consistent: true}
  - {where: {scheme: godunov}, mass_change: (1.2^2 - 0.4^2)/2, order_l1: 1, tolerance: 0.01}
  - {where: {scheme: non-conservative}, l1: {min: 0.04}, order_l1: 0, tolerance: 0.05}
