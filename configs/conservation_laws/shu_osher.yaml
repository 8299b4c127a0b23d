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
  # Resolved, the highest crest is near 4.7.
  - {where: {scheme: [mc, weno5]}, max: 4.7, relative_tolerance: 0.07}
  - {where: {scheme: hll}, max: {max: 0.9*4.7}}
