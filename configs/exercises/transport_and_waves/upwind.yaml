description: Upwind follows all three data at CFL 0.5, and is unstable at 1.5, with either boundary.
pde: {kind: advection, speed: 1}
scheme: upwind
grid: {domain: [0, 1], cells: 100}
cfl: [0.5, 1.5]
time: {end: 0.6}
initial: [gaussian, sin(pi*x), square]
cases:
  - {name: zero inflow, boundary: {left: {dirichlet: 0}, right: outflow}}
  - {name: periodic, boundary: periodic}
figures: [profiles]
expect:
  - {where: {cfl: 0.5}, status: ok, stable: true}
  - {where: {cfl: 1.5}, stable: false}
  - {where: {cfl: 1.5, initial: [square, sin(pi*x)]}, status: blew_up}
  - {where: {name: periodic, cfl: 0.5, initial: gaussian}, l2: 6.7665790974e-2}
  - {where: {name: zero inflow, cfl: 0.5, initial: gaussian}, l2: 2.5599028600e-2}
