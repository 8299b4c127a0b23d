description: Diffusion and a reaction that do not commute. Lie's splitting is first order in time, and Strang's second.
parameters: {rate: -4*(1 + sin(2*pi*x))}
pde: u_t = 0.05*u_xx + rate*u
scheme:
  - name: lie
    update:
      - w[j] = u[n,j]*exp(rate*dt)
      - u[n+1,j] = w[j] + d/2*(u[n+1,j+1] - 2*u[n+1,j] + u[n+1,j-1] + w[j+1] - 2*w[j] + w[j-1])
  - name: strang
    update:
      - w[j] = u[n,j]*exp(rate*dt/2)
      - v[j] = w[j] + d/2*(v[j+1] - 2*v[j] + v[j-1] + w[j+1] - 2*w[j] + w[j-1])
      - u[n+1,j] = v[j]*exp(rate*dt/2)
grid: {domain: [0, 1], cells: [40, 80, 160, 320]}
time: {end: 0.5, dt: 2*dx}
initial: 1 + cos(2*pi*x)
expect:
  - {where: {scheme: lie}, order_l2: 1, expected_order: 1}
  - {where: {scheme: strang}, order_l2: 2, expected_order: 2}
