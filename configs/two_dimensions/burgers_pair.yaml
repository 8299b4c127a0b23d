description: Burgers' pair of equations, against Fletcher's travelling front, which the Hopf-Cole transform gives.
parameters:
  Re: 40
  front: 1/(4*(1 + exp((4*y - 4*x - t)*Re/32)))
pde:
  - u_t + u*u_x + v*u_y = (u_xx + u_yy)/Re
  - v_t + u*v_x + v*v_y = (v_xx + v_yy)/Re
scheme: central2+ssprk2
grid: {domain: {x: [0, 1], y: [0, 1]}, cells: [12, 24, 48]}
diffusion_number: 0.15
time: {end: 0.5}
initial: {u: 3/4 - 1/(4*(1 + exp((y - x)*Re/8))), v: 3/4 + 1/(4*(1 + exp((y - x)*Re/8)))}
exact: {u: 3/4 - front, v: 3/4 + front}
boundary: {dirichlet: {u: 3/4 - front, v: 3/4 + front}}
expect:
  - {stable: true, order_l2: 2}
