description: A wave comes through two slits in the left side. Bright and dark fringes fan out, and leave through the other sides.
parameters:
  slits: exp(-((y - 0.15)/0.03)^2) + exp(-((y + 0.15)/0.03)^2)
pde: u_tt = u_xx + u_yy
scheme: wave_leapfrog
grid: {domain: {x: [0, 1.2], y: [-0.6, 0.6]}, cells: 160}
cfl: 0.6
time: {end: 1.8}
initial: 0
boundary:
  left: {dirichlet: slits*sin(20*pi*t)*(1 - exp(-(10*t)^2))}
  right: outflow
  bottom: outflow
  top: outflow
# On the first dark fringe, where the two paths differ by half a wavelength; and on the axis.
probes: [[1, 0.1709], [1, 0]]
figures: [field, probes]
expect:
  - {status: ok, stable: true, probe: 0, tolerance: 0.03}
