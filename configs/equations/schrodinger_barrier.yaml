description: A packet meets a barrier as high as its own energy, and splits. Crank-Nicolson keeps the probability; backward Euler loses it.
parameters: {k: 4, V: "where(0 <= x <= 0.5, k^2, 0)"}
pde: i*psi_t = -psi_xx + V*psi
scheme: [crank_nicolson, btcs]
grid: {domain: [-25, 25], cells: 1000, points: centers}
time: {end: 2.5, dt: 0.005}
initial: (2*pi*4)^(-1/4)*exp(-(x + 10)^2/16 + i*k*x)
boundary: {dirichlet: 0}
figures: [snapshots, mass]
expect:
  - {where: {scheme: crank_nicolson}, mass_change: 0, tolerance: 1e-11}
  - {where: {scheme: btcs}, mass_change: {max: -0.5}}
