description: Schnakenberg's reactions rest at u = 1. A ripple grows into stripes only if v diffuses much faster than u.
parameters: {Dv: [4, 40], gamma: 200}
pde:
  - u_t = u_xx + gamma*(0.1 - u + u^2*v)
  - v_t = Dv*v_xx + gamma*(0.9 - u^2*v)
scheme: central2+tr_bdf2
grid: {domain: [0, 3], cells: 150}
time: {end: 0.6, dt: 0.002}
initial: {u: "1 + 0.001*sum(cos(k*pi*x/3), k, 1, 20)", v: 0.9}
boundary: wall
figures: [profiles, heatmap]
expect:
  # Linear theory puts the threshold at Dv = 8.57.
  - {where: {Dv: 4}, min: 1, max: 1, tolerance: 1e-6}
  - {where: {Dv: 40}, min: {max: 0.5}, max: {min: 2}}
