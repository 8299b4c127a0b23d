description: Sound in a half-open pipe, by summation by parts. The orders are 2, 3 and 4, and the energy does not grow.
pde: [p_t + v_x = 0, v_t + p_x = 0]
scheme: [sbp2+rk4, sbp4+rk4, sbp6+rk4]
grid: {domain: [0, 1], cells: [160, 320]}
cfl: 0.8
time: {end: 0.5}
parameters: {k: 9*pi/2}
initial: {p: sin(k*x), v: 0}
exact: {p: sin(k*x)*cos(k*t), v: -cos(k*x)*sin(k*t)}
boundary: {left: p = 0, right: v = 0}
# Rows of order p at the ends give order p + 1 (Gustafsson, 1975).
expect:
  - {stable: true, energy_ratio: {max: 1}}
  - {where: {scheme: sbp2+rk4}, order_l2: 2}
  - {where: {scheme: sbp4+rk4}, order_l2: 3, tolerance: 0.2}
  - {where: {scheme: sbp6+rk4}, order_l2: 4, tolerance: 0.2}
