description: Four shocks meet, and a jet forms along the diagonal. This is configuration 3 of Lax and Liu.
parameters:
  upper_right: (x > 0.8)*(y > 0.8)
  upper_left: (x <= 0.8)*(y > 0.8)
  lower_left: (x <= 0.8)*(y <= 0.8)
  lower_right: (x > 0.8)*(y <= 0.8)
pde: {kind: euler}
scheme: {name: mc, splitting: lie}
grid: {domain: {x: [0, 1], y: [0, 1]}, cells: 100, points: centers}
cfl: 0.8
time: {end: 0.8}
initial:
  rho: 1.5*upper_right + 0.5323*(upper_left + lower_right) + 0.138*lower_left
  u: 1.206*(upper_left + lower_left)
  v: 1.206*(lower_right + lower_left)
  p: 1.5*upper_right + 0.3*(upper_left + lower_right) + 0.029*lower_left
boundary: outflow
# Behind the upper shock, which has moved left at 0.663, and far from the jet.
probes: [[0.4, 0.98]]
figures: [field, contours]
expect:
  - {status: ok, probe: 1.5, relative_tolerance: 0.05}
  - {min: 0.138, relative_tolerance: 0.02}
