/* The loops that a careful C programmer would write for a three-point scheme. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

static void interior(double *restrict new, const double *restrict u, long size, const double *w) {
    const double left = w[0], middle = w[1], right = w[2];
    for (long j = 1; j < size - 1; j++) new[j] = left * u[j - 1] + middle * u[j] + right * u[j + 1];
}

/* With omega = 0 the grid is periodic. Otherwise -sin(omega n) flows in, and the outflow is extrapolated. */
void march(double *values, long size, long steps, const double *w, double omega) {
    double *spare = malloc(size * sizeof *spare), *u = values, *new = spare;
    const long last = size - 1;
    for (long n = 1; n <= steps; n++) {
        interior(new, u, size, w);
        new[0] = omega ? -sin(omega * n) : w[0] * u[last] + w[1] * u[0] + w[2] * u[1];
        new[last] = w[0] * u[last - 1] + w[1] * u[last] + w[2] * (omega ? 2 * u[last] - u[last - 1] : u[0]);
        double *old = u;
        u = new;
        new = old;
    }
    if (u != values) memcpy(values, u, size * sizeof *u);
    free(spare);
}
