description: The largest error against time. FTCS is never stable, and leapfrog4 is just past its limit of 0.7287.
pde: {kind: advection, speed: -2}
scheme:
  - ftcs
  - upwind
  - lxf
  - {name: leapfrog, start: exact}
  - lxw
  - {name: leapfrog4, start: exact}
  - {space: central4, stepper: adaptive}
grid: {domain: [-25, 5], cells: 300}
time: {end: 10, steps: 270}
initial: exp(-x^2)
exact: exp(-(x + 2*t)^2)
boundary: {left: {dirichlet: 0}, right: {dirichlet: 0}, closure: hold}
history: all
figures: [error_history, profiles]
expect:
  - {where: {scheme: upwind}, linf: 2.9950395441e-1, relative_tolerance: 1e-8}
  - {where: {scheme: lxf}, linf: 4.6096759361e-1, relative_tolerance: 1e-8}
  - {where: {scheme: lxw}, linf: 5.8249258914e-2, relative_tolerance: 1e-8}
  - {where: {scheme: leapfrog}, linf: 6.1924612758e-2, relative_tolerance: 1e-8}
  # These two amplify round-off, so their errors are known to 1% only.
  - {where: {scheme: ftcs}, status: blew_up, linf: 1.4739230568e12, relative_tolerance: 0.01}
  - {where: {scheme: leapfrog4}, status: blew_up, linf: 1.9553811694e7, relative_tolerance: 0.01}
  # To leading order the error is t |a| dx^4 max|u_xxxxx| / 30.
  - {where: {scheme: central4+adaptive}, linf: 10*2*0.1^4*32.7/30, relative_tolerance: 0.05}
