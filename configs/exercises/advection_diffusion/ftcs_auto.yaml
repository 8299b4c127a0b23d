description: A step a little below the limit damps the sawtooth, and the profiles are smooth.
pde: {kind: advection, speed: 1, diffusion: 0.5}
scheme: ftcs
grid: {domain: [-1, 1], dx: [0.1, 0.01, 0.001]}
time: {end: 1, dt: auto, outputs: 5, landing: shorten}
initial: where(x <= 0, 1, 0)
boundary: periodic
figures: [snapshots]
expect:
  - {where: {dx: 0.01}, dt: 0.9*0.01^2}
  # Only the longest wave is left, with amplitude (2/pi) exp(-pi^2/2).
  - {where: {dx: 0.001}, total_variation: 8/pi*exp(-pi^2/2), relative_tolerance: 1e-3}
