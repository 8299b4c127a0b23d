description: A pulse enters a layer with half the wave speed. It passes on at 4/3 of its height, and 1/3 comes back.
parameters: {c: "where(x < 0, 1, 0.5)"}
pde: u_tt = (c^2*u_x)_x
scheme: wave_leapfrog
grid: {domain: [-2, 1], cells: 1200}
cfl: 0.9
time: {end: 1.8}
initial: {u: exp(-100*(x + 1)^2), velocity: rightward}
boundary: outflow
# The crest of the pulse that came back.
probes: [-0.8]
figures: [snapshots, heatmap]
expect:
  - {max: 4/3, probe: 1/3, tolerance: 0.005}
  - {energy_ratio: 1, tolerance: 0.005}
