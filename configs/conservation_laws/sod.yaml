description: Sod's tube makes a fan, a contact and a shock. The contact separates the schemes most.
pde: {kind: euler, gamma: 1.4}
scheme: [rusanov, hllc, mc]
grid: {domain: [0, 1], cells: 400, points: centers}
time: {end: 0.2, dt: 0.001}
initial:
  left: {rho: 1, u: 0, p: 1}
  right: {rho: 0.125, u: 0, p: 0.1}
  at: 0.5
boundary: outflow
expect:
  - {mass_change: 0, tolerance: 1e-12}
  # PyClaw 5.14's error with the same limiter.
  - {where: {scheme: mc}, l1: 1.122053689e-3, relative_tolerance: 0.01}
