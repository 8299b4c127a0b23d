description: A European call by Black and Scholes' equation in the price x itself, with t the time to expiry.
parameters:
  sigma: 0.2
  r: 0.05
  K: 100
  spread: sigma*sqrt(t + 1e-30)
  d1: (log((x + 1e-30)/K) + r*t)/spread + spread/2
pde: V_t = sigma^2*x^2/2*V_xx + r*x*V_x - r*V
scheme: central2+tr_bdf2
grid: {domain: [0, 400], cells: [100, 200, 400]}
time: {end: 1, dt: dx/40}
initial: max(x - K, 0)
exact: x*erfc(-d1/sqrt(2))/2 - K*exp(-r*t)*erfc((spread - d1)/sqrt(2))/2
boundary: {left: V = 0, right: V = x - K*exp(-r*t)}
probes: [100]
figures: [snapshots, convergence]
expect:
  - {order_l2: 2}
  # The textbook price at the money.
  - {where: {cells: 400}, probe: 10.4506, tolerance: 0.005}
