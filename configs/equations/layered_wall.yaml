description: Brick and insulation meet between the grid's points. Means over cells keep the second order that values at points lose.
parameters:
  k: where(x < 0.2, 0.8, 0.04)
  rc: where(x < 0.2, 1.6e6, 4e4)
pde: rc*T_t = (k*T_x)_x
scheme: central2+tr_bdf2
grid: {domain: [0, 0.3], cells: [10, 40, 160], sampling: [average, point]}
time: {end: 60000, dt: 100000*dx}
initial: 0
boundary: {left: T = 10, right: T = 0}
probes: [0.15]
expect:
  - {where: {grid.sampling: average}, order_l2: 2}
  - {where: {grid.sampling: point}, order_l2: 1, tolerance: 0.2}
  # The series in the wall's eigenfunctions, which are a sine in each layer.
  - {where: {grid.sampling: average, cells: 160}, probe: 7.78982, tolerance: 0.0005}
