/* A step of papers/el-gohary in plain C: the floor for any software that does this work.
 * It has the plant, the law, the limits and a checksummed log of the same size. It has none of
 * flightsw's checks on the sensors or the wheels.
 * usage: step STEPS RECORD_BYTES FILE. Reads the first quaternion, rate and wheel speeds from its
 * input. Prints the ns for a step, then the final quaternion. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { Q = 0, RATE = 4, WHEELS = 7, STATES = 10, BATCH = 50 };
static const double INERTIA[3] = {10, 15, 20}, WHEEL = 0.5, VISCOUS = 0.05, DT = 1e-3;
static const double DAMPING = 10, GAIN = 4, MOST_TORQUE = 50;
unsigned long crc32(unsigned long crc, const void *bytes, unsigned count); /* zlib's */

static void slope(const double *x, const double *motor, double *d) {
    const double *w = x + RATE;
    double h[3];
    for (int i = 0; i < 3; i++) h[i] = INERTIA[i] * w[i] + WHEEL * x[WHEELS + i];
    d[Q] = -0.5 * (x[1] * w[0] + x[2] * w[1] + x[3] * w[2]);
    for (int i = 0; i < 3; i++) {
        int j = (i + 1) % 3, k = (i + 2) % 3;
        double net = motor[i] - VISCOUS * x[WHEELS + i];
        d[1 + i] = 0.5 * (x[0] * w[i] + x[1 + j] * w[k] - x[1 + k] * w[j]);
        d[RATE + i] = (-net - w[j] * h[k] + w[k] * h[j]) / (INERTIA[i] - WHEEL);
        d[WHEELS + i] = net / WHEEL - d[RATE + i];
    }
}

static void advance(double *x, const double *motor) {
    static const double AHEAD[4] = {0, 0.5, 0.5, 1}, WEIGHT[4] = {1, 2, 2, 1};
    double d[STATES] = {0}, mean[STATES] = {0}, trial[STATES];
    for (int stage = 0; stage < 4; stage++) {
        for (int i = 0; i < STATES; i++) trial[i] = x[i] + AHEAD[stage] * DT * d[i];
        slope(trial, motor, d);
        for (int i = 0; i < STATES; i++) mean[i] += WEIGHT[stage] / 6 * d[i];
    }
    for (int i = 0; i < STATES; i++) x[i] += DT * mean[i];
    double size = sqrt(x[0] * x[0] + x[1] * x[1] + x[2] * x[2] + x[3] * x[3]);
    for (int i = 0; i < 4; i++) x[i] /= size;
}

static void control(const double *x, double *motor) {
    for (int i = 0; i < 3; i++) {
        double wanted = DAMPING * x[RATE + i] + copysign(GAIN, x[0]) * x[1 + i];
        motor[i] = fmin(fmax(wanted + VISCOUS * x[WHEELS + i], -MOST_TORQUE), MOST_TORQUE);
    }
}

static double now_ns(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec * 1e9 + t.tv_nsec;
}

int main(int argc, char **argv) {
    if (argc != 4) return 2;
    long steps = atol(argv[1]), size = atol(argv[2]);
    FILE *log = fopen(argv[3], "wb");
    char *batch = calloc(BATCH, size);
    double x[STATES], motor[3];
    for (int i = 0; i < STATES; i++)
        if (scanf("%lf", x + i) != 1) return 2;
    double start_ns = now_ns();
    for (long step = 0; step < steps; step++) {
        control(x, motor);
        for (long at = 0; at + (long)sizeof x <= size; at += sizeof x)
            memcpy(batch + step % BATCH * size + at, x, sizeof x);
        if (step % BATCH == BATCH - 1) {
            uint32_t seal = crc32(0, batch, BATCH * size);
            memcpy(batch, &seal, sizeof seal);
            if (write(fileno(log), batch, BATCH * size) < 0) return 1;
        }
        advance(x, motor);
    }
    printf("%f %.12f %.12f %.12f %.12f\n", (now_ns() - start_ns) / steps, x[0], x[1], x[2], x[3]);
    return 0;
}
