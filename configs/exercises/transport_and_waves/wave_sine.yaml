description: sin πx at rest is a standing wave. Even these smooth data cannot save leapfrog at CFL 1.5.
pde: {kind: wave, speed: 1}
scheme: [wave_leapfrog, wave_implicit, wave_midpoint]
grid: {domain: [0, 1], cells: 100}
cfl: [0.5, 1, 1.5]
time: {end: 0.6}
initial:
  - {u: sin(pi*x), velocity: 0}
  - {u: sin(pi*x), velocity: rightward}
  - {u: sin(pi*x), velocity: leftward}
boundary: {left: {dirichlet: 0}, right: {dirichlet: 0}}
figures: [profiles]
expect:
  - {where: {scheme: [wave_implicit, wave_midpoint]}, status: ok, stable: true}
  - {where: {scheme: wave_leapfrog, cfl: [0.5, 1]}, status: ok, stable: true}
  - {where: {scheme: wave_leapfrog, cfl: 1.5}, status: blew_up, stable: false}
