description: Ablowitz and Zeppetella's front of Fisher's equation moves at 5/sqrt(6). The automatic step allows for the reaction.
pde: u_t = u_xx + u*(1 - u)
scheme: [ftcs, central2+rk4]
grid: {domain: [-30, 50], cells: [100, 200, 400]}
time: {end: 8, dt: auto}
initial: 1/(1 + exp(x/sqrt(6)))^2
exact: 1/(1 + exp((x - 5*t/sqrt(6))/sqrt(6)))^2
boundary: {dirichlet: exact}
figures: [snapshots, convergence]
expect:
  - {stable: true, min: {min: 0}, max: {max: 1}, order_l2: 2}
