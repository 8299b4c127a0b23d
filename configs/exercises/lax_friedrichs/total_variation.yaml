description: Lax-Friedrichs never raises the total variation. Lax-Wendroff keeps it near 4, with a small ripple.
pde: {kind: advection, speed: 1}
scheme: [lxf, lxw]
grid: {domain: [-1, 1], cells: 100}
cfl: 0.75
time: {end: 1, landing: overshoot}
initial: cos(pi*x)
boundary: periodic
history: all
figures: [total_variation, animation]
expect:
  - {where: {scheme: lxf}, tv_growth: {max: 1e-13}, total_variation: {max: 3.8}}
  - {where: {scheme: lxw}, tv_growth: {min: 1e-5}}
  - {where: {scheme: lxw}, total_variation: 4, tolerance: 0.005}
