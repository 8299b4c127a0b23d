description: Gray and Scott's reactions. A small seed grows into a maze that fills the square.
parameters:
  F: 0.035
  k: 0.06
  seed: exp(-((x - 0.47)^2 + 2*(y - 0.52)^2)/0.01)
pde:
  - u_t = 2e-5*(u_xx + u_yy) - u*v^2 + F*(1 - u)
  - v_t = 1e-5*(v_xx + v_yy) + u*v^2 - (F + k)*v
scheme: ftcs
grid: {domain: {x: [0, 1], y: [0, 1]}, cells: 96}
time: {end: 5000, dt: 1}
initial: {u: 1 - seed/2, v: seed/4}
expect:
  - {status: ok, stable: true, min: {min: 0, max: 0.5}, max: {max: 1}}
  # Without a pattern, u would return to 1 everywhere.
  - {mass_change: {max: -0.1}}
