description: FTCS is stable just when a² dt ≤ 2b and 2b dt ≤ dx². Each condition binds in one of these cases.
pde: {kind: advection, speed: 1, diffusion: [0.5, 0.01]}
scheme: ftcs
grid: {domain: [-1, 1], dx: 0.1}
time: {end: 1, dt: auto}
initial: where(x <= 0, 1, 0)
figures: [stable_region, spectrum]
expect:
  - {where: {diffusion: 0.5}, dt_limit: 0.1^2/(2*0.5)}
  - {where: {diffusion: 0.01}, dt_limit: 2*0.01/1^2}
  - {stable: true}
