description: At CFL 1 both schemes carry the step exactly, on every grid.
pde: {kind: advection, speed: 0.5}
scheme: [lxf, lxw]
grid: {domain: [-1, 1], dx: [0.1, 0.01, 0.001]}
cfl: 1
time: {end: 4, outputs: 5, landing: shorten}
initial: where(x <= 0, 1, 0)
boundary: periodic
figures: [snapshots]
expect:
  - {exact: true}
  - {where: {dx: 0.1}, steps: 20}
