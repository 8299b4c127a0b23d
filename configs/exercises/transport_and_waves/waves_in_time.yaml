description: Over one period the two halves of a Gaussian reflect twice and meet again, unless the scheme has damped them.
pde: {kind: wave, speed: 1}
scheme: [wave_leapfrog, wave_implicit, wave_midpoint]
grid: {domain: [0, 1], cells: 100}
cfl: 0.5
time: {end: 2}
initial: gaussian
boundary: {left: {dirichlet: 0}, right: {dirichlet: 0}}
figures: [surface, heatmap, animation]
expect:
  - {where: {scheme: [wave_leapfrog, wave_midpoint]}, max: {min: 0.9, max: 1}}
  - {where: {scheme: wave_implicit}, max: {max: 0.7}}
