description: A transonic fan. Without its entropy fix, Roe's scheme keeps the jump, a weak solution that is not the physical one.
pde: {kind: conservation, flux: burgers}
scheme: [godunov, engquist_osher, roe, {name: roe, entropy_fix: false}]
grid: {domain: [-1, 1], cells: 100, points: centers}
cfl: 0.9
time: {end: 0.5}
initial: {left: -1, right: 1, at: 0}
boundary: outflow
expect:
  - {where: {scheme: [godunov, engquist_osher, roe]}, l1: {max: 0.04}}
  # The area between the jump and the fan is t.
  - {where: {scheme: "roe, no entropy fix"}, l1: 0.5}
