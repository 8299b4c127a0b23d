description: Amplitude and phase speed of the three fluxes. Two mainly smear, and Lax-Wendroff mainly disperses.
pde: {kind: advection, speed: 1}
scheme:
  - {name: lxf_flux, flux: "a*(uL + uR)/2 - (1/lam)*(uR - uL)/2"}
  - {name: lxw_flux, flux: "a*(uL + uR)/2 - lam*a^2*(uR - uL)/2"}
  - {name: upwind_flux, flux: "a*(uL + uR)/2 - abs(a)*(uR - uL)/2"}
grid: {domain: [-1, 1], cells: 100}
cfl: [0.25, 0.5, 0.8, 1]
time: {end: 0.4}
initial: wave_packet
figures: [amplification, phase]
expect:
  - {cfl_limit: 1}
  - {where: {scheme: lxf_flux}, u_xx: a*dx*(1 - nu^2)/(2*nu)}
  - {where: {scheme: upwind_flux}, u_xx: a*dx*(1 - nu)/2}
  - {where: {scheme: lxw_flux}, u_xx: 0, u_xxx: -a*dx^2*(1 - nu^2)/6}
