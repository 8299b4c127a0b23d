description: Lax-Friedrichs is stable up to CFL 1. Its leading error is a diffusion, which vanishes there.
pde: {kind: advection, speed: 1}
scheme: lxf
grid: {domain: [-1, 1], cells: 100}
cfl: [0.5, 0.75, 0.9, 1]
time: {end: 1, landing: overshoot}
initial: cos(pi*x)
boundary: periodic
figures: [amplification, complex_plane]
expect:
  - {cfl_limit: 1, amplification_squared: cos(theta)^2 + nu^2*sin(theta)^2}
  - {u_xx: a*dx*(1 - nu^2)/(2*nu)}
  - {where: {cfl: 1}, exact: true}
