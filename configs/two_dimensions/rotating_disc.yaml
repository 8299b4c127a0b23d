description: A disc goes once round in a rotating flow. Upwind smears it, Lax-Wendroff rings, and a limiter does neither.
pde: u_t - 2*pi*y*u_x + 2*pi*x*u_y = 0
scheme: [upwind, lxw, {name: superbee, splitting: strang}]
grid: {domain: {x: [-1, 1], y: [-1, 1]}, cells: 80, points: centers}
cfl: 0.35
time: {end: 1}
initial: {preset: disc, center: [0.45, 0], radius: 0.25}
boundary: {dirichlet: 0}
expect:
  - {where: {scheme: upwind}, min: {min: 0}, max: {max: 0.7}}
  - {where: {scheme: lxw}, min: {max: -0.1}}
  - {where: {scheme: superbee}, min: {min: -1e-12}, max: {min: 0.98, max: 1}}
