description: Lax-Friedrichs and upwind damp a wave packet, the more so at a small CFL number. Lax-Wendroff keeps it, a little late.
pde: {kind: advection, speed: 1}
scheme: [lxf, upwind, lxw]
grid: {domain: [-1, 1], cells: 200}
cfl: [0.4, 0.8, 1]
time: {end: 0.4}
initial: wave_packet
boundary: {left: {dirichlet: exact}, right: {dirichlet: exact}}
figures: [grid]
expect:
  - {where: {scheme: lxf, cfl: 0.4}, max: {max: 0.05}}
  # The modified equation's diffusion has D t = 0.0012, and widens the envelope's variance by 1.12.
  - {where: {scheme: upwind, cfl: 0.4}, max: exp(-(10*pi)^2*0.0012/1.12)/sqrt(1.12), tolerance: 0.005}
  - {where: {scheme: lxw}, max: {min: 0.9}}
  - {where: {cfl: 1}, exact: true}
