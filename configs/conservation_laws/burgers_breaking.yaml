description: A smooth wave steepens until it breaks, at t = 1/π. Before that, the schemes show their orders.
pde: {kind: conservation, flux: burgers}
scheme: [godunov, maccormack]
grid: {domain: [-1, 1], cells: [100, 200, 400, 800]}
cfl: 0.8
time: {end: 0.2}
initial: 1/2 + sin(pi*x)
expect:
  - {breaking_time: 1/pi}
  - {where: {scheme: godunov}, order_l1: 1, tolerance: 0.05}
  - {where: {scheme: maccormack}, order_l1: 2, tolerance: 0.05}
