description: Barenblatt's solution of the porous-medium equation has a front that moves at a finite speed. The front costs some order.
pde: u_t = (u^2)_xx
scheme: ftcs
grid: {domain: [-6, 6], cells: [60, 120, 240, 480]}
diffusion_number: 0.4
time: {end: 2, outputs: 4}
initial: max(1 - x^2/12, 0)
exact: (1 + t)^(-1/3)*max(1 - x^2/12/(1 + t)^(2/3), 0)
boundary: {dirichlet: 0}
expect:
  - {stable: true, min: {min: 0}}
  - {mass_change: 0, tolerance: 1e-12}
  - {where: {cells: 480}, max: 3^(-1/3), tolerance: 1e-4}
