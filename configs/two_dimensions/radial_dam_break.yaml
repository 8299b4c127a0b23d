description: A round column of water collapses in a square tank. The bore stays round, and the walls let no water out.
pde: {kind: shallow_water, gravity: 1}
scheme: {name: mc, splitting: strang}
grid: {domain: {x: [-2.5, 2.5], y: [-2.5, 2.5]}, cells: 100, points: centers}
cfl: 0.9
time: {end: 1.5}
initial: {h: "where(x^2 + y^2 <= 0.25, 2, 1)", u: 0, v: 0}
boundary: wall
figures: [field, surface, slice]
expect:
  - {status: ok, stable: true, min: {min: 0.5}}
  - {mass_change: 0, tolerance: 1e-12}
  # A bore turns energy into heat.
  - {energy_ratio: {max: 1}}
