description: The three fluxes still equal their schemes when the time levels are an uneven list.
pde: {kind: advection, speed: 1}
scheme:
  - {name: lxf_flux, flux: "a*(uL + uR)/2 - (1/lam)*(uR - uL)/2"}
  - {name: lxw_flux, flux: "a*(uL + uR)/2 - lam*a^2*(uR - uL)/2"}
  - {name: upwind_flux, flux: "a*(uL + uR)/2 - abs(a)*(uR - uL)/2"}
  - lxf
  - lxw
  - upwind
grid: {domain: [0, 1], cells: 20}
time:
  levels: [0, 0.02, 0.05, 0.09, 0.14, 0.18, 0.21, 0.25, 0.3]
initial: sin(2*pi*x)
boundary:
  left: {dirichlet: sin(2*pi*(0 - t))}
  right: {dirichlet: sin(2*pi*(1 - t))}
figures: [grid]
expect:
  - {steps: 8, time: 0.3}
  - {where: {scheme: lxf_flux}, same_as: lxf}
  - {where: {scheme: lxw_flux}, same_as: lxw}
  - {where: {scheme: upwind_flux}, same_as: upwind}
