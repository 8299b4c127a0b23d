description: Without diffusion no step size is stable. A shorter step only delays the blow-up.
pde: {kind: advection, speed: 1}
scheme: ftcs
grid: {domain: [-1, 1], dx: 0.01}
cfl: [0.5, 0.1]
time: {end: 2, outputs: 5, landing: shorten}
initial: where(x <= 0, 1, 0)
boundary: periodic
figures: [profiles, amplification]
expect:
  - {verdict: unstable, stable: false, status: blew_up}
