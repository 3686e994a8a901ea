/* The objective of inference/objectives.py, which has the formulas, and Newton's steps on it. */
#include <math.h>
#include <string.h>

#include "algebra.h"

enum { CELLS = SMALL * SMALL };

static inline double ratio(double top, double bottom)
{
    return top / (bottom == 0 ? INFINITY : bottom);
}

INLINE double dot(size_t length, const double *x, const double *y)
{
    double even = 0, odd = length % 2 ? x[length - 1] * y[length - 1] : 0;
    EACH(k, length / 2) even += x[2 * k] * y[2 * k], odd += x[2 * k + 1] * y[2 * k + 1];
    return even + odd;
}

/* Adds x y to `sum`. */
INLINE void add_product(size_t n, const double *x, const double *y, double *restrict sum)
{
    EACH(i, n) EACH(k, n) EACH(j, n) sum[i * n + j] += x[i * n + k] * y[k * n + j];
}

INLINE void multiply(size_t n, const double *x, const double *y, double *restrict product)
{
    EACH(k, n * n) product[k] = 0;
    add_product(n, x, y, product);
}

INLINE void transpose(size_t n, const double *x, double *restrict turned)
{
    EACH(i, n) EACH(j, n) turned[j * n + i] = x[i * n + j];
}

/* A term of weight 0 adds nothing, even if its probability is 0. */
static double weighted_logs(size_t length, const double *weights, const double *terms)
{
    double sum = 0;
    EACH(k, length) if (weights[k] != 0) sum += weights[k] * log(terms[k]);
    return sum;
}

size_t count_weights(const Terms *terms)
{
    return terms->size * (terms->has_states + terms->size * (1 + terms->has_ends + terms->has_drain));
}

INLINE double value_of(size_t n, const Terms *terms, const double *weights, const double *matrix)
{
    double sum = weighted_logs(n * n, weights, matrix), power[CELLS], next[CELLS];
    weights += n * n;
    if (terms->has_states) {
        equilibrium(n, matrix, next);
        sum += weighted_logs(n, weights, next), weights += n;
    }
    if (terms->has_ends) {
        memcpy(power, matrix, n * n * sizeof *power);
        for (size_t t = 1; t < terms->steps; t++)
            multiply(n, power, matrix, next), memcpy(power, next, n * n * sizeof *power);
        sum += weighted_logs(n * n, weights, power), weights += n * n;
    }
    return terms->has_drain ? sum - dot(n * n, weights, matrix) : sum;
}

double objective_value(const Terms *terms, const double *weights, const double *matrix)
{
    return UNROLLED(terms->size, value_of, terms, weights, matrix);
}

/* Each term adds its derivative in P to `cells`, and its Hessian to the lower triangle. */

/* For the sum of weights log x, where x has these slopes. `by_x` gets its derivative in x. */
INLINE void add_logs(size_t n, const double *weights, const double *x, size_t q, const double *slopes,
                     double *restrict by_x, double *restrict hessian)
{
    double bend[CELLS], scaled[CELLS];
    EACH(k, n * n) {
        double inverse = ratio(1, x[k]);
        by_x[k] = weights[k] * inverse, bend[k] = by_x[k] * inverse;
    }
    EACH(i, q) {
        EACH(k, n * n) scaled[k] = slopes[i * n * n + k] * bend[k];
        EACH(j, i + 1) hessian[i * q + j] -= dot(n * n, scaled, slopes + j * n * n);
    }
}

INLINE void add_equilibrium(size_t n, const double *w, const double *matrix, size_t q, const double *slopes,
                            double *restrict cells, double *restrict hessian)
{
    double p[SMALL], odds[CELLS], reversed[CELLS], solver[CELLS], pull[SMALL], v[CELLS], u[CELLS];
    equilibrium(n, matrix, p);
    EACH(c, n) {
        double inverse = ratio(1, p[c]);
        EACH(a, n) odds[a * n + c] = p[a] * inverse;
        EACH(a, n) reversed[c * n + a] = (a == c) - odds[a * n + c] * matrix[a * n + c] + p[a];
    }
    invert(n, reversed, solver);
    EACH(c, n) pull[c] = 0;
    EACH(a, n) EACH(c, n) pull[c] += w[a] * solver[a * n + c];
    EACH(a, n) EACH(c, n) cells[a * n + c] += odds[a * n + c] * pull[c];
    EACH(i, q) {
        double inflow[SMALL], *own_v = v + i * n, *own_u = u + i * n;
        EACH(c, n) inflow[c] = 0;
        EACH(a, n) {
            double change[SMALL];
            EACH(c, n) inflow[c] += change[c] = slopes[(i * n + a) * n + c] * odds[a * n + c];
            own_u[a] = dot(n, change, pull);
        }
        EACH(a, n) own_v[a] = dot(n, solver + a * n, inflow), own_u[a] -= w[a] * own_v[a] / 2;
        EACH(j, i + 1) hessian[i * q + j] += dot(n, own_v, u + j * n) + dot(n, v + j * n, own_u);
    }
}

INLINE void add_ends(size_t n, size_t steps, const double *weights, const double *matrix, size_t q,
                     const double *slopes, double *restrict cells, double *restrict hessian)
{
    const size_t m = n * n;
    double powers[MOST_STEPS][CELLS], changes[MOST_STEPS][SMALL * CELLS];
    double by_power[CELLS], turned[CELLS], product[CELLS];
    memcpy(powers[0], matrix, m * sizeof *matrix), memcpy(changes[0], slopes, q * m * sizeof *slopes);
    for (size_t t = 1; t < steps; t++) {
        multiply(n, powers[t - 1], matrix, powers[t]);
        EACH(i, q) {
            multiply(n, changes[t - 1] + i * m, matrix, changes[t] + i * m);
            add_product(n, powers[t - 1], slopes + i * m, changes[t] + i * m);
        }
    }
    add_logs(n, weights, powers[steps - 1], q, changes[steps - 1], by_power, hessian);
    for (size_t t = steps - 1; t--;) {
        EACH(i, q) {
            transpose(n, slopes + i * m, turned), multiply(n, by_power, turned, product);
            EACH(j, q) hessian[i > j ? i * q + j : j * q + i] += (1 + (i == j)) * dot(m, changes[t] + j * m, product);
        }
        transpose(n, powers[t], turned), add_product(n, turned, by_power, cells);
        transpose(n, matrix, turned), multiply(n, by_power, turned, product);
        memcpy(by_power, product, m * sizeof *product);
    }
    EACH(k, m) cells[k] += by_power[k];
}

INLINE void derivatives_of(size_t n, const Terms *terms, const double *weights, const double *matrix, size_t q,
                           const double *slopes, double *cells, double *gradient, double *hessian)
{
    EACH(k, q * q) hessian[k] = 0;
    add_logs(n, weights, matrix, q, slopes, cells, hessian), weights += n * n;
    if (terms->has_states)
        add_equilibrium(n, weights, matrix, q, slopes, cells, hessian), weights += n;
    if (terms->has_ends)
        add_ends(n, terms->steps, weights, matrix, q, slopes, cells, hessian), weights += n * n;
    if (terms->has_drain)
        EACH(k, n * n) cells[k] -= weights[k];
    EACH(i, q) {
        gradient[i] = dot(n * n, slopes + i * n * n, cells);
        EACH(j, i) hessian[j * q + i] = hessian[i * q + j];
    }
}

void objective_derivatives(const Terms *terms, const double *weights, const double *matrix, size_t count,
                           const double *slopes, double *cells, double *gradient, double *hessian)
{
    UNROLLED(terms->size, derivatives_of, terms, weights, matrix, count, slopes, cells, gradient, hessian);
}

/* `sum` becomes origin + weights . rows, or without an origin just the product. */
static void combine(size_t length, const double *origin, size_t count, const double *weights, const double *rows,
                    double *restrict sum)
{
    EACH(k, length) sum[k] = 0;
    EACH(i, count) EACH(k, length) sum[k] += weights[i] * rows[i * length + k];
    if (origin)
        EACH(k, length) sum[k] += origin[k];
}

int newton_steps(const Terms *terms, const double *weights, const Affine *model, NewtonRule rule,
                 double *theta, double *hessian)
{
    const size_t q = model->count, constraints = model->constraints;
    double matrix[CELLS], cells[CELLS], information[CELLS], gradient[SMALL], step[SMALL];
    double room[MOST_CONSTRAINTS], change[MOST_CONSTRAINTS];
    for (int number = 0, arrived = 0;; number++) {
        combine(constraints, model->offsets, q, theta, model->normals, room);
        EACH(k, constraints) if (!(room[k] > 0)) return 0;
        if (arrived || number == rule.steps)
            return arrived;
        combine(terms->size * terms->size, model->base, q, theta, model->slopes, matrix);
        objective_derivatives(terms, weights, matrix, q, model->slopes, cells, gradient, hessian);
        EACH(k, q * q) information[k] = -hessian[k];
        memcpy(step, gradient, q * sizeof *step), solve_definite(q, information, 1, step);
        double gain = dot(q, step, gradient), size = 1;
        if (!isfinite(gain))
            return 0;
        combine(constraints, NULL, q, step, model->normals, change);
        EACH(k, constraints) if (-size * change[k] > rule.to_boundary * room[k])
            size = rule.to_boundary * room[k] / -change[k];
        EACH(i, q) theta[i] += size * step[i];
        arrived = gain < rule.last_gain && size == 1;
    }
}
