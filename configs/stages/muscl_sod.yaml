description: Sod's tube with HLLC's flux. Limited slopes sharpen the contact and the shock, in two stages or in Hancock's one.
pde: {kind: euler}
scheme:
  - hllc
  - {name: ssprk2, space: muscl, limiter: van_leer, flux: hllc, stepper: ssprk2}
  - {name: hancock, space: muscl, limiter: van_leer, flux: hllc, stepper: hancock}
grid: {domain: [0, 1], cells: [100, 200], points: centers}
cfl: 0.45
time: {end: 0.2}
initial: {left: [1, 0, 1], right: [0.125, 0, 0.1]}
boundary: outflow
# Between the contact and the shock.
probes: [0.77]
figures: [profiles, convergence]
expect:
  - {probe: 0.26557371171, relative_tolerance: 0.005}
  - {mass_change: 0, tolerance: 1e-7}
  # A first-order scheme smears a contact over the root of the number of cells; a second-order one over fewer.
  - {where: {scheme: hllc}, order_l1: {min: 0.5, max: 0.75}}
  - {where: {scheme: [ssprk2, hancock]}, order_l1: {min: 0.75, max: 1.1}}
