/* The loops that a careful C programmer would write. Each takes the values, their number, the steps and weights. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define SWAP(a, b) { double *held = a; a = b; b = held; }

static void finish(double *values, const double *u, double *spare, long size) {
    if (u != values) memcpy(values, u, size * sizeof *u);
    free(spare);
}

static void interior(double *restrict new, const double *restrict u, long size, const double *w) {
    const double left = w[0], middle = w[1], right = w[2];
    for (long j = 1; j < size - 1; j++) new[j] = left * u[j - 1] + middle * u[j] + right * u[j + 1];
}

void periodic(double *values, long size, long steps, const double *w) {
    double *spare = malloc(size * sizeof *spare), *u = values, *new = spare;
    const long last = size - 1;
    for (long n = 1; n <= steps; n++) {
        interior(new, u, size, w);
        new[0] = w[0] * u[last] + w[1] * u[0] + w[2] * u[1];
        new[last] = w[0] * u[last - 1] + w[1] * u[last] + w[2] * u[0];
        SWAP(u, new);
    }
    finish(values, u, spare, size);
}

/* -sin(w[3] n) flows in, and the outflow is extrapolated. */
void bounded(double *values, long size, long steps, const double *w) {
    double *spare = malloc(size * sizeof *spare), *u = values, *new = spare;
    const long last = size - 1;
    for (long n = 1; n <= steps; n++) {
        interior(new, u, size, w);
        new[0] = -sin(w[3] * n);
        new[last] = w[0] * u[last - 1] + w[1] * u[last] + w[2] * (2 * u[last] - u[last - 1]);
        SWAP(u, new);
    }
    finish(values, u, spare, size);
}

/* Both ends keep their values. */
void held(double *values, long size, long steps, const double *w) {
    double *spare = malloc(size * sizeof *spare), *u = values, *new = spare;
    new[0] = u[0], new[size - 1] = u[size - 1];
    for (long n = 1; n <= steps; n++) {
        interior(new, u, size, w);
        SWAP(u, new);
    }
    finish(values, u, spare, size);
}

static void upwind(double *restrict new, const double *restrict u, long size, const double *restrict nu) {
    new[0] = u[0] - nu[0] * (u[0] - u[size - 1]);
    for (long j = 1; j < size; j++) new[j] = u[j] - nu[j] * (u[j] - u[j - 1]);
}

/* The weights are each point's CFL number. */
void varying(double *values, long size, long steps, const double *nu) {
    double *spare = malloc(size * sizeof *spare), *u = values, *new = spare;
    for (long n = 1; n <= steps; n++) {
        upwind(new, u, size, nu);
        SWAP(u, new);
    }
    finish(values, u, spare, size);
}

static void leap(double *restrict old, const double *restrict u, long size, const double *w) {
    const double side = w[0], middle = w[1];
    for (long j = 1; j < size - 1; j++) old[j] = side * (u[j - 1] + u[j + 1]) + middle * u[j] - old[j];
}

/* The wave equation from rest, with both ends held at 0. */
void string(double *values, long size, long steps, const double *w) {
    double *spare = calloc(size, sizeof *spare), *old = values, *u = spare;
    values[0] = values[size - 1] = 0;
    leap(u, old, size, (double[]){w[0] / 2, w[1] / 2});
    for (long n = 2; n <= steps; n++) {
        leap(old, u, size, w);
        SWAP(u, old);
    }
    finish(values, u, spare, size);
}

/* Crank-Nicolson between insulated ends, by Thomas's algorithm, factored once. w[0] is half the diffusion number. */
void insulated(double *u, long size, long steps, const double *w) {
    double *inverse = malloc(size * sizeof *inverse), *swept = malloc(size * sizeof *swept);
    const double h = w[0];
    const long last = size - 1;
    inverse[0] = 1 / (0.5 + h);
    for (long j = 1; j < size; j++) inverse[j] = 1 / ((j < last ? 1 + 2 * h : 0.5 + h) - h * h * inverse[j - 1]);
    for (long n = 1; n <= steps; n++) {
        swept[0] = (u[0] / 2 + h * (u[1] - u[0])) * inverse[0];
        for (long j = 1; j < last; j++)
            swept[j] = (u[j] + h * (u[j - 1] - 2 * u[j] + u[j + 1])) * inverse[j] + h * inverse[j] * swept[j - 1];
        u[last] = (u[last] / 2 + h * (u[last - 1] - u[last]) + h * swept[last - 1]) * inverse[last];
        for (long j = last - 1; j >= 0; j--) u[j] = swept[j] + h * inverse[j] * u[j + 1];
    }
    free(inverse), free(swept);
}
