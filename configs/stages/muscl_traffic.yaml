description: A queue at a light that turns green. MUSCL sharpens the shock and the fan; with no limiter, density leaves [0, 1].
pde: {kind: conservation, flux: traffic}
scheme:
  - godunov
  - {name: minmod, space: muscl, limiter: minmod, flux: godunov, stepper: ssprk2}
  - {name: hancock, space: muscl, limiter: mc, flux: godunov, stepper: hancock}
  - {name: unlimited, space: muscl, limiter: none, flux: godunov, stepper: ssprk2}
grid: {domain: [-2, 2], cells: 80, points: centers}
cfl: 0.45
time: {end: 0.6}
initial: where(x < -1, 0.25, where(x < 0, 1, 0))
boundary: outflow
figures: [profiles, total_variation]
expect:
  - {where: {scheme: [godunov, minmod, hancock]}, tv_growth: {max: 1e-12}, min: {min: 0}, max: {max: 1}}
  - {where: {scheme: unlimited}, max: {min: 1.01}}
  # Cars arrive at the rate f(0.25).
  - {mass_change: 0.6*0.25*0.75, tolerance: 1e-9}
