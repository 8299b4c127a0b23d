description: Robert and Asselin's filter damps leapfrog's true wave too. Williams's damps it far less, but needs a shorter step.
scheme:
  - leapfrog
  - {name: asselin, space: central2, stepper: leapfrog, filter: {strength: 0.1}}
  - {name: williams, space: central2, stepper: leapfrog, filter: {strength: 0.1, alpha: 0.53}}
grid: {domain: [0, 1], cells: [200, 400]}
cfl: 0.4
time: {end: 2}
initial: sin(2*pi*x)
# With s the strength, a step takes s(2 alpha - 1)/(1 - s) (2 pi dt)^2 of the energy, to leading order.
# The limit is sqrt((2 alpha - 1)(1 - s)/(1 - s + 2 alpha s))/alpha.
expect:
  - {stable: true}
  - {where: {scheme: asselin}, order_l2: 1, cfl_limit: sqrt(0.9/1.1)}
  - {where: {scheme: williams}, cfl_limit: sqrt(0.06*0.9/1.006)/0.53}
  - {where: {scheme: asselin, cells: 400}, energy_ratio: exp(-2000*0.1/0.9*(2*pi/1000)^2), tolerance: 1e-4}
  - {where: {scheme: williams, cells: 400}, energy_ratio: exp(-2000*0.006/0.9*(2*pi/1000)^2), tolerance: 1e-5}
