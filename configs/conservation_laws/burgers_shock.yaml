description: A Burgers shock moves at the mean of its two states. Every conservative scheme puts it in the right place.
pde: {kind: conservation, flux: burgers}
scheme: [lxf, godunov, richtmyer, mc]
grid: {domain: [-1, 1], cells: 100, points: centers}
cfl: 0.9
time: {end: 1}
initial: {left: 1, right: 0, at: 0}
boundary: outflow
expect:
  # The inflow f(1) = 1/2 acts for a time of 1.
  - {mass_change: 1/2}
  # A unit jump that is out of place by two cells has this error.
  - {l1: {max: 2*0.02}}
  - {where: {scheme: [lxf, godunov, mc]}, max: {max: 1 + 1e-12}}
  - {where: {scheme: richtmyer}, max: {min: 1.02}}
