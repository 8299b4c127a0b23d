description: Linear shallow water by leapfrog. On a staggered grid the same cells give a quarter of the error.
parameters: {g: 1, H: 1}
pde:
  - h_t + H*u_x = 0
  - u_t + g*h_x = 0
scheme:
  - name: unstaggered
    update:
      - h[n+1,j] = h[n-1,j] - H*lam*(u[n,j+1] - u[n,j-1])
      - u[n+1,j] = u[n-1,j] - g*lam*(h[n,j+1] - h[n,j-1])
  - name: staggered
    update:
      - u[n+1/2,j+1/2] = u[n-1/2,j+1/2] - g*lam*(h[n,j+1] - h[n,j])
      - h[n+1,j] = h[n,j] - H*lam*(u[n+1/2,j+1/2] - u[n+1/2,j-1/2])
grid: {domain: [0, 1], cells: [50, 100, 200]}
cfl: 0.5
time: {end: 1.25}
initial: {h: cos(2*pi*x), u: 0}
expect:
  - {order_l2: 2, stable: true}
  # The phase lags by omega*t*(1 - nu^2)*(k*dx)^2/6, or by a quarter of that.
  - {where: {scheme: unstaggered, cells: 200}, linf: 2.5*pi*0.75*(pi/100)^2/6, relative_tolerance: 0.01}
  - {where: {scheme: staggered, cells: 200}, linf: 2.5*pi*0.75*(pi/100)^2/24, relative_tolerance: 0.01}
