description: The pulse over space and time, computed and exact. The report has a time slider for each scheme.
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
figures: [surface]
expect:
  - {where: {scheme: [ftcs, leapfrog4]}, status: blew_up}
  - {where: {scheme: [leapfrog, lxw, central4+adaptive]}, max: 1, tolerance: 0.02}
  # A diffusion D lowers the peak to 1/sqrt(1 + 4 D t); D is the modified equation's.
  - {where: {scheme: upwind}, max: 1/sqrt(1 + 4*(1 - 20/27)), tolerance: 0.002}
