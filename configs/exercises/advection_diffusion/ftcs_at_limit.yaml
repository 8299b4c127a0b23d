description: FTCS at its largest stable step, a million steps on the finest grid. The sawtooth mode is not damped there.
parameters: {a: 1, b: 0.5}
pde: {kind: advection, speed: a, diffusion: b}
scheme: ftcs
grid: {domain: [-1, 1], dx: [0.1, 0.01, 0.001]}
time:
  end: 1
  dt: min(2*b/a^2, dx^2/(2*b))
  outputs: 5
  landing: shorten
initial: where(x <= 0, 1, 0)
boundary: periodic
figures: [snapshots]
expect:
  - {status: ok, stable: true}
  - {where: {dx: 0.001}, steps: 1e6, tolerance: 0.1}
  # The data's sawtooth has height dx/2, so it alone has total variation 2. The smooth part has decayed to 0.02.
  - {total_variation: 2, tolerance: 1e-9}
