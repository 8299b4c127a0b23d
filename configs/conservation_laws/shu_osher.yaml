description: A Mach 3 shock runs into a density wave. WENO5 and MC resolve the short waves behind it, which HLL wipes out.
pde: {kind: euler, gamma: 1.4}
scheme: [hll, mc, weno5]
grid: {domain: [-5, 5], cells: 400, points: centers}
cfl: 0.8
time: {end: 1.8}
initial:
  left: {rho: 3.857143, u: 2.629369, p: 10.33333}
  right: {rho: 1 + 0.2*sin(5*x), u: 0, p: 1}
  at: -4
boundary: outflow
expect:
  # The inflow is supersonic, so mass enters at the rate of the left state.
  - {mass_change: 1.8*3.857143*2.629369, relative_tolerance: 1e-4}
  # Compression by the shock takes the crests of 1.2 to about 4.6.
  - {where: {scheme: [mc, weno5]}, max: {min: 4.35, max: 4.8}}
  - {where: {scheme: hll}, max: {max: 4.35}}
