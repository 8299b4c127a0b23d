name: three_kinds
time: {end: 0.1, steps: 2, outputs: 1, landing: fit}
figures: []
cases:
- name: rectangle
  pde: u_t = (u_xx + u_yy)/10
  scheme: ftcs
  grid:
    domain:
      x: [0, 1]
      y: [0, 2]
    cells: 4
  initial: sin(2*pi*x)*cos(pi*y)
- name: staggered
  pde: [p_t + v_x = 0, v_t + p_x = 0]
  scheme:
    name: yee
    update: ['v[n+1/2,j+1/2] = v[n-1/2,j+1/2] - lam*(p[n,j+1] - p[n,j])', 'p[n+1,j] = p[n,j] - lam*(v[n+1/2,j+1/2]
        - v[n+1/2,j-1/2])']
  grid:
    domain: [0, 1]
    cells: 8
  initial: {p: sin(2*pi*x), v: 0}
- name: complex
  pde: i*u_t = -u_xx
  scheme: crank_nicolson
  grid:
    domain: [0, 1]
    cells: 8
  initial: exp(2*pi*i*x)
grid: {points: nodes}
boundary: periodic
solver: {path: auto, compile: auto}
figure_format: png
