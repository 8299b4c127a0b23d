description: On a Gaussian, a square, a triangle and an ellipse, the first-order schemes smear and Lax-Wendroff overshoots.
pde: {kind: advection, speed: 1}
scheme: [lxf, upwind, lxw]
grid: {domain: [-1, 1], cells: 200}
cfl: [0.4, 0.8, 1]
time: {end: 0.32}
initial: four_waves
boundary: {left: {dirichlet: exact}, right: {dirichlet: exact}}
figures: [grid]
expect:
  - {where: {scheme: [lxf, upwind]}, min: {min: -1e-12}, max: {max: 1 + 1e-12}}
  - {where: {scheme: lxw, cfl: [0.4, 0.8]}, min: {max: -0.05}}
  - {where: {cfl: 1}, exact: true}
