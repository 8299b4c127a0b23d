description: Limiters on four waves after one period. None overshoots; minmod smears most, and superbee squares off smooth peaks.
pde: {kind: advection, speed: 1}
scheme: [minmod, van_leer, mc, superbee]
grid: {domain: [-1, 1], cells: 200, points: centers}
cfl: 0.8
time: {end: 2}
initial: four_waves
history: all
figures: [grid, total_variation, sweby]
expect:
  - {tv_growth: {max: 1e-12}, min: {min: -1e-12}, max: {max: 1 + 1e-12}, mass_change: 0, tolerance: 1e-13}
