description: A plate is heated through part of one side, and insulated elsewhere. It gains exactly the heat that is put in.
pde: T_t = T_xx + T_yy
scheme: [crank_nicolson, adi]
grid: {domain: {x: [0, 1], y: [0, 1]}, cells: [16, 32, 64], points: centers}
time: {end: 0.1, dt: dx/25}
initial: 0
boundary:
  left: {parts: [{where: 0.25 < y < 0.5, flux: 10}, insulated]}
  right: insulated
  bottom: insulated
  top: insulated
probes: [[0.25, 0.375]]
figures: [field, mass]
expect:
  # 10 × 0.25 × 0.1
  - {stable: true, mass_change: 0.25, tolerance: 1e-12}
  # The double cosine series, with 4000 terms along each axis. The error there is about 2 dx².
  - {where: {cells: 32}, probe: 0.583029, tolerance: 2e-3}
  - {where: {cells: 64}, probe: 0.583029, tolerance: 5e-4, order_l1: {min: 1.9}}
