description: A slab at 20 degrees, insulated on the left, warms in a furnace at 900. Errors are against the eigenfunction series.
pde: T_t = T_xx
scheme: [central2+tr_bdf2, btcs]
grid: {domain: [0, 1], cells: [20, 40, 80]}
time: {end: 1, dt: dx/2}
initial: 20
boundary: {left: wall, right: T_x = 5*(900 - T)}
probes: [0, 1]
expect:
  - {where: {scheme: central2+tr_bdf2}, order_l2: 2}
  - {where: {scheme: btcs}, order_l2: 1}
  # The series, with the roots of z*tan(z) = 5.
  - {where: {scheme: central2+tr_bdf2, cells: 80}, min: 705.77, max: 850.64, tolerance: 0.02}
