description: On a square pulse with long steps, Crank-Nicolson rings and fails to converge. TR-BDF2 damps the short waves.
parameters: {gamma: 2 - sqrt(2)}
pde: u_t = u_xx
scheme:
  - crank_nicolson
  - central2+tr_bdf2
  - name: typed
    update:
      - w[j] = u[n,j] + gamma*d/2*(w[j+1] - 2*w[j] + w[j-1] + u[n,j+1] - 2*u[n,j] + u[n,j-1])
      - >
        (2 - gamma)*u[n+1,j] = (w[j] - (1 - gamma)^2*u[n,j])/gamma
        + (1 - gamma)*d*(u[n+1,j+1] - 2*u[n+1,j] + u[n+1,j-1])
grid: {domain: [0, 1], cells: [40, 80, 160], points: centers}
time: {end: 0.05, dt: dx/2}
initial: square
boundary: {dirichlet: 0}
expect:
  - {where: {scheme: typed}, same_as: central2+tr_bdf2, tolerance: 1e-11}
  - {where: {scheme: central2+tr_bdf2}, order_linf: 2}
  # The jump's short waves have g near -1, so they are still there at the end.
  - {where: {scheme: crank_nicolson}, order_linf: {max: 0.2}, linf: {min: 0.1}}
