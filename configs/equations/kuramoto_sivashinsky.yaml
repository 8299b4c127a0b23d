description: Kuramoto-Sivashinsky, implicit in its linear terms and explicit in the other. Long waves grow into chaos, and stay bounded.
pde: u_t + u*u_x + u_xx + u_xxxx = 0
scheme:
  name: imex
  update:
    - F[j] = -(u[n,j+1]^2 - u[n,j-1]^2)/(4*dx)
    - G[j] = -(u[n-1,j+1]^2 - u[n-1,j-1]^2)/(4*dx)
    - >
      (3*u[n+1,j] - 4*u[n,j] + u[n-1,j])/(2*dt) = 2*F[j] - G[j]
      - (u[n+1,j+1] - 2*u[n+1,j] + u[n+1,j-1])/dx^2
      - (u[n+1,j+2] - 4*u[n+1,j+1] + 6*u[n+1,j] - 4*u[n+1,j-1] + u[n+1,j-2])/dx^4
grid: {domain: [0, 32*pi], cells: 256}
time: {end: 150, dt: 0.05}
initial: cos(x/16)*(1 + sin(x/16))
figures: [heatmap]
expect:
  - {status: ok, consistent: true, max: {min: 1, max: 4}}
  - {mass_change: 0, tolerance: 1e-9}
