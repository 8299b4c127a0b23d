description: Richtmyer's and MacCormack's schemes, typed in their two steps, equal the built-in ones on Burgers' equation.
pde: u_t + (u^2/2)_x = 0
scheme:
  - richtmyer
  - maccormack
  - name: half_step
    update:
      - u[n+1/2,j+1/2] = (u[n,j] + u[n,j+1])/2 - lam/2*(f(u[n,j+1]) - f(u[n,j]))
      - u[n+1,j] = u[n,j] - lam*(f(u[n+1/2,j+1/2]) - f(u[n+1/2,j-1/2]))
  - name: predictor_corrector
    update:
      - w[j] = u[n,j] - lam*(f(u[n,j+1]) - f(u[n,j]))
      - u[n+1,j] = (u[n,j] + w[j] - lam*(f(w[j]) - f(w[j-1])))/2
grid: {domain: [0, 1], cells: [100, 200]}
cfl: 0.8
time: {end: 0.15}
initial: 1 + sin(2*pi*x)/2
expect:
  - {where: {scheme: half_step}, same_as: richtmyer}
  - {where: {scheme: predictor_corrector}, same_as: maccormack}
  - {order_l1: 2, expected_order: 2}
