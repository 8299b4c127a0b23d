description: WENO5 has order 5 on smooth data once the step shrinks as dx^(5/3), so that the third-order stepper keeps up.
pde: {kind: advection, speed: 1}
scheme: weno5
grid: {domain: [-1, 1], cells: [20, 40, 80, 160, 320]}
time: {end: 0.7, dt: dx^(5/3)}
initial: sin(pi*x)
figures: [convergence, eigenvalues]
expect:
  - {order_l1: 5, tolerance: 0.05}
  - {expected_order: 5}
  - {cfl_limit: 1.435, tolerance: 5e-4}
