description: The midpoint scheme keeps its energy to round-off, and the fully implicit scheme loses it.
pde: {kind: wave, speed: 1}
scheme: [wave_implicit, wave_midpoint]
grid: {domain: [0, 1], cells: 100}
cfl: [0.5, 1, 1.5]
time: {end: 1.5}
initial: gaussian
boundary: {left: {dirichlet: 0}, right: {dirichlet: 0}}
figures: [energy]
expect:
  - {where: {scheme: wave_midpoint}, energy_ratio: 1, tolerance: 1e-11}
  - {where: {scheme: wave_implicit}, energy_ratio: {max: 0.5}}
