# An fdlab experiment. Run it with: fdlab run THIS_FILE
description: Upwind and Lax-Wendroff on a sine wave

# u_t + speed u_x = diffusion u_xx + source. For others, see: fdlab list equations
pde:
  kind: advection
  speed: 1

# A list runs each in turn. For the names, see: fdlab list schemes
scheme:
  - upwind
  - name: my_scheme
    # Type any scheme as on the blackboard; nu is speed*dt/dx.
    update: u[n+1,j] = u[n,j] - nu/2*(u[n,j+1] - u[n,j-1]) + nu^2/2*(u[n,j+1] - 2*u[n,j] + u[n,j-1])

grid:
  domain: [0, 1]
  cells: [20, 40, 80, 160]  # several grids make a convergence table

cfl: 0.8  # or, under time: steps, dt or levels
time:
  end: 0.6

initial: sin(2*pi*x)  # or a preset: fdlab list initial

boundary: periodic
# boundary:
#   left: {dirichlet: -sin(2*pi*t)}
#   right: outflow

# figures: [profiles, convergence, animation]  # fdlab list figures

# A failed check makes fdlab exit with status 1.
# expect:
#   - {where: {scheme: my_scheme}, order_l2: 2, tolerance: 0.05}
