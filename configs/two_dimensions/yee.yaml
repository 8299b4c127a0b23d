description: Yee's scheme for Maxwell's equations, in a cavity with conducting walls. It is second order and keeps the energy.
parameters: {omega: pi*sqrt(5)}
pde:
  - E_t = Hy_x - Hx_y
  - Hx_t = -E_y
  - Hy_t = E_x
scheme:
  name: yee
  update:
    - Hx[n+1/2,i,j+1/2] = Hx[n-1/2,i,j+1/2] - dt/dy*(E[n,i,j+1] - E[n,i,j])
    - Hy[n+1/2,i+1/2,j] = Hy[n-1/2,i+1/2,j] + dt/dx*(E[n,i+1,j] - E[n,i,j])
    - >
      E[n+1,i,j] = E[n,i,j] + dt/dx*(Hy[n+1/2,i+1/2,j] - Hy[n+1/2,i-1/2,j])
      - dt/dy*(Hx[n+1/2,i,j+1/2] - Hx[n+1/2,i,j-1/2])
grid: {domain: {x: [0, 1], y: [0, 1]}, cells: [16, 32, 64]}
cfl: 0.5
time: {end: 1}
initial: {E: sin(pi*x)*sin(2*pi*y), Hx: 0, Hy: 0}
exact:
  E: sin(pi*x)*sin(2*pi*y)*cos(omega*t)
  Hx: -2*pi/omega*sin(pi*x)*cos(2*pi*y)*sin(omega*t)
  Hy: pi/omega*cos(pi*x)*sin(2*pi*y)*sin(omega*t)
boundary: E = 0
expect:
  - {stable: true, order_l2: 2}
  - {energy_ratio: 1, tolerance: 1e-12}
