description: BDF2 to BDF4 on a fixed grid. The first steps that fdlab takes for them keep their orders in time.
pde: u_t = 0.05*u_xx
scheme:
  - name: bdf2
    update: 3*u[n+1,j] - 4*u[n,j] + u[n-1,j] = 2*d*(u[n+1,j+1] - 2*u[n+1,j] + u[n+1,j-1])
  - name: bdf3
    update: 11*u[n+1,j] - 18*u[n,j] + 9*u[n-1,j] - 2*u[n-2,j] = 6*d*(u[n+1,j+1] - 2*u[n+1,j] + u[n+1,j-1])
  - name: bdf4
    update: >
      25*u[n+1,j] - 48*u[n,j] + 36*u[n-1,j] - 16*u[n-2,j] + 3*u[n-3,j]
      = 12*d*(u[n+1,j+1] - 2*u[n+1,j] + u[n+1,j-1])
grid: {domain: [0, 1], cells: 256}
time: {end: 1, steps: [20, 40, 80]}
initial: sin(2*pi*x)
# The solution of the differences in space, so that only the error in time is left.
exact: sin(2*pi*x)*exp(-0.05*t*(2*256*sin(pi/256))^2)
expect:
  - {stable: true}
  - {where: {scheme: bdf2}, order_l2: 2}
  - {where: {scheme: bdf3}, order_l2: 3}
  - {where: {scheme: bdf4}, order_l2: 4}
