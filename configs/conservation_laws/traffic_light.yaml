description: A light turns green. The queue opens into a fan, and cars pass the light at the road's capacity of 1/4.
pde: {kind: conservation, flux: traffic}
scheme: [godunov, mc]
grid: {domain: [-1, 1], cells: 100, points: centers}
cfl: 0.9
time: {end: 0.75, outputs: 3}
initial: {left: 1, right: 0, at: 0}
boundary: outflow
expect:
  - {mass_change: 0, tolerance: 1e-9}
  - {min: {min: -1e-12}, max: {max: 1 + 1e-12}, l1: {max: 0.02}}
