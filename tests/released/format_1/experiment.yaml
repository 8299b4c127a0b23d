name: upwind
scheme: upwind
grid:
  domain: [0, 1]
  cells: [4, 8]
  points: nodes
cfl: 0.5
time: {end: 0.25, landing: fit}
initial: sin(2*pi*x)
pde: {kind: advection, speed: 1, diffusion: 0, source: 0}
boundary: periodic
solver: {path: auto, compile: auto}
figure_format: png
