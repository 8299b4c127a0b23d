description: A Gaussian splits or travels, and comes back upside down. Leapfrog alone fails at CFL 1.5.
pde: {kind: wave, speed: 1}
scheme: [wave_leapfrog, wave_implicit, wave_midpoint]
grid: {domain: [0, 1], cells: 100}
cfl: [0.5, 1, 1.5]
time: {end: 0.6}
initial:
  - {u: gaussian, velocity: 0}
  - {u: gaussian, velocity: rightward}
  - {u: gaussian, velocity: leftward}
boundary: {left: {dirichlet: 0}, right: {dirichlet: 0}}
figures: [profiles]
expect:
  - {where: {scheme: [wave_implicit, wave_midpoint]}, status: ok, stable: true}
  - {where: {scheme: wave_leapfrog, cfl: [0.5, 1]}, status: ok, stable: true}
  - {where: {scheme: wave_leapfrog, cfl: 1.5}, status: blew_up, stable: false}
  - {where: {scheme: wave_leapfrog, cfl: 0.5, velocity: 0}, l2: 1.9051221714e-3}
  - {where: {scheme: wave_implicit, cfl: 1.5, velocity: [rightward, leftward]}, l2: 1.6757742265e-1}
  - {where: {scheme: wave_midpoint, cfl: 1.5, velocity: [rightward, leftward]}, l2: 3.8000642896e-2}
