description: A dam breaks. A bore runs into the shallow side and a fan into the deep, with a plateau between.
pde: {kind: shallow_water, gravity: 1}
scheme: [hll, mc]
grid: {domain: [-5, 5], cells: 200, points: centers}
cfl: 0.9
time: {end: 2}
initial: {left: {h: 3, u: 0}, right: {h: 1, u: 0}, at: 0}
boundary: wall
expect:
  # A bore loses energy.
  - {mass_change: 0, tolerance: 1e-12, energy_ratio: {max: 0.999}}
  - {where: {scheme: hll}, l1: {max: 0.2}}
  - {where: {scheme: mc}, l1: {max: 0.05}}
