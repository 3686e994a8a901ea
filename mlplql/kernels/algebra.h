/* Dense algebra for one small problem, where a call to LAPACK would cost more than the work.
 * Matrices are stored by rows. The twin of each is the NumPy code that calls it. */
#ifndef MLPLQL_ALGEBRA_H
#define MLPLQL_ALGEBRA_H

#include <stddef.h>

enum {
    SMALL = 12,            /* rows of a square matrix: states, or parameters */
    MOST_STEPS = 4,        /* L, the transitions in a window of PL */
    MOST_CONSTRAINTS = 256 /* linear constraints */
};

#define EACH(i, end) for (size_t i = 0; i < (end); i++)

/* For a function that is compiled once more for the usual size, so that its loops unroll. */
#ifdef __GNUC__
#define INLINE static inline __attribute__((always_inline))
#else
#define INLINE static inline
#endif
#define UNROLLED(size, function, ...) (size == 4 ? function(4, __VA_ARGS__) : function(size, __VA_ARGS__))

/* Returns the determinant. If that is 0, the inverse is NaN. */
double invert(size_t size, const double *matrix, double *inverse);

/* Overwrites the `sides` columns of `right`; with NaN, unless the matrix is clearly definite. */
void solve_definite(size_t size, const double *matrix, size_t sides, double *right);

/* Of a symmetric matrix, in no order. The vectors are columns. */
void eigenvectors(size_t size, const double *matrix, double *values, double *vectors);

/* R^-1, for the R of the QR decomposition of the `size` columns that are the rows of `columns`. */
void inverse_triangle(size_t size, size_t height, const double *columns, double *inverse);

/* NaN for a chain with several closed classes. */
void equilibrium(size_t size, const double *matrix, double *shares);

/* The terms of `Objective`. Its weights A, w, -C and D stand end to end, less those it lacks. */
typedef struct {
    size_t size, steps;
    int has_states, has_ends, has_drain;
} Terms;

size_t count_weights(const Terms *terms);
double objective_value(const Terms *terms, const double *weights, const double *matrix);
void objective_derivatives(const Terms *terms, const double *weights, const double *matrix, size_t count,
                           const double *slopes, double *cells, double *gradient, double *hessian);

/* P = base + theta . slopes, inside offsets + theta . normals > 0. */
typedef struct {
    size_t count, constraints;
    const double *base, *slopes, *offsets, *normals;
} Affine;

typedef struct {
    int steps;
    double to_boundary, last_gain;
} NewtonRule;

/* Moves `theta`, and returns whether it arrived. `hessian` is that before the last step. */
int newton_steps(const Terms *terms, const double *weights, const Affine *model, NewtonRule rule,
                 double *theta, double *hessian);

#endif
