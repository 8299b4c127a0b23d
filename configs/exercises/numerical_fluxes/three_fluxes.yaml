description: Three choices of the viscosity q in one flux give Lax-Friedrichs, Lax-Wendroff and upwind.
pde: {kind: advection, speed: 1}
scheme:
  - {name: lxf_flux, flux: "a*(uL + uR)/2 - (1/lam)*(uR - uL)/2"}
  - {name: lxw_flux, flux: "a*(uL + uR)/2 - lam*a^2*(uR - uL)/2"}
  - {name: upwind_flux, flux: "a*(uL + uR)/2 - abs(a)*(uR - uL)/2"}
  - lxf
  - lxw
  - upwind
grid: {domain: [0, 1], cells: 50}
cfl: 0.6
time: {end: 0.7}
initial: sin(2*pi*x)
boundary:
  left: {dirichlet: sin(2*pi*(0 - t))}
  right: {dirichlet: sin(2*pi*(1 - t))}
figures: [grid]
expect:
  - {where: {scheme: lxf_flux}, same_as: lxf}
  - {where: {scheme: lxw_flux}, same_as: lxw}
  - {where: {scheme: upwind_flux}, same_as: upwind}
