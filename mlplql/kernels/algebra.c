#include <math.h>
#include <string.h>

#include "algebra.h"

#define SWAP(a, b) do { double held = a; a = b, b = held; } while (0)

static const double LOST_PIVOT = 1e-10; /* as in algebra.py */

static void spoil(double *values, size_t count)
{
    EACH(k, count) values[k] = NAN;
}

/* Gauss-Jordan elimination in place, with the largest pivot of each column. */
INLINE double invert_of(size_t n, const double *matrix, double *restrict x)
{
    size_t pivots[SMALL];
    double determinant = 1;
    memcpy(x, matrix, n * n * sizeof *x);
    EACH(k, n) {
        size_t best = k;
        for (size_t i = k + 1; i < n; i++)
            if (fabs(x[i * n + k]) > fabs(x[best * n + k]))
                best = i;
        if ((pivots[k] = best) != k) {
            EACH(j, n) SWAP(x[k * n + j], x[best * n + j]);
            determinant = -determinant;
        }
        double pivot = x[k * n + k], row[SMALL];
        if (pivot == 0)
            return spoil(x, n * n), 0;
        determinant *= pivot;
        x[k * n + k] = 1;
        EACH(j, n) row[j] = x[k * n + j] / pivot;
        EACH(i, n) {
            double factor = x[i * n + k];
            x[i * n + k] = 0;
            EACH(j, n) x[i * n + j] = i == k ? row[j] : x[i * n + j] - factor * row[j];
        }
    }
    for (size_t k = n; k--;)
        if (pivots[k] != k)
            EACH(i, n) SWAP(x[i * n + k], x[i * n + pivots[k]]);
    return determinant;
}

double invert(size_t size, const double *matrix, double *inverse)
{
    return UNROLLED(size, invert_of, matrix, inverse);
}

INLINE void solve_of(size_t n, const double *matrix, size_t sides, double *restrict right)
{
    double a[SMALL * SMALL];
    memcpy(a, matrix, n * n * sizeof *a);
    EACH(k, n) {
        double pivot = a[k * n + k];
        double scale = pivot > LOST_PIVOT * fabs(matrix[k * n + k]) ? 1 / pivot : NAN;
        for (size_t j = k + 1; j < n; j++)
            a[k * n + j] *= scale;
        EACH(j, sides) right[k * sides + j] *= scale;
        EACH(i, n) if (i != k) {
            for (size_t j = k + 1; j < n; j++)
                a[i * n + j] -= a[i * n + k] * a[k * n + j];
            EACH(j, sides) right[i * sides + j] -= a[i * n + k] * right[k * sides + j];
        }
    }
}

void solve_definite(size_t size, const double *matrix, size_t sides, double *right)
{
    if (sides == 1)
        UNROLLED(size, solve_of, matrix, 1, right);
    else
        UNROLLED(size, solve_of, matrix, sides, right);
}

/* Jacobi's rotations, which keep even the smallest eigenvalues accurate. */
INLINE void eigenvectors_of(size_t n, const double *matrix, double *values, double *restrict v)
{
    double a[SMALL * SMALL];
    EACH(i, n) EACH(j, n) a[i * n + j] = matrix[i > j ? i * n + j : j * n + i], v[i * n + j] = i == j;
    for (int sweep = 0, turned = 1; turned && sweep < 40; sweep++) {
        turned = 0;
        EACH(q, n) EACH(p, q) {
            double off = a[p * n + q], first = a[p * n + p], second = a[q * n + q];
            if (!(off * off > 1e-30 * fabs(first * second)))
                continue;
            double half = (second - first) / 2;
            double t = off / (half + copysign(sqrt(half * half + off * off), half));
            double c = 1 / sqrt(1 + t * t), s = t * c;
            EACH(k, n) {
                double x = a[k * n + p], y = a[k * n + q];
                a[k * n + p] = c * x - s * y, a[k * n + q] = s * x + c * y;
                x = v[k * n + p], y = v[k * n + q];
                v[k * n + p] = c * x - s * y, v[k * n + q] = s * x + c * y;
            }
            a[p * n + p] = first - t * off, a[q * n + q] = second + t * off;
            a[p * n + q] = a[q * n + p] = 0;
            EACH(k, n) a[p * n + k] = a[k * n + p], a[q * n + k] = a[k * n + q];
            turned = 1;
        }
    }
    EACH(k, n) values[k] = a[k * n + k];
}

void eigenvectors(size_t size, const double *matrix, double *values, double *vectors)
{
    UNROLLED(size, eigenvectors_of, matrix, values, vectors);
}

/* Modified Gram-Schmidt, with the same operations done to the columns of the unit matrix. */
void inverse_triangle(size_t n, size_t height, const double *columns, double *inverse)
{
    double q[SMALL * (MOST_CONSTRAINTS + SMALL)];
    memcpy(q, columns, n * height * sizeof *q);
    EACH(k, n * n) inverse[k] = k % (n + 1) == 0;
    EACH(k, n) {
        double *own = q + k * height, square = 0;
        EACH(i, height) square += own[i] * own[i];
        double scale = 1 / sqrt(square);
        EACH(i, height) own[i] *= scale;
        EACH(i, k + 1) inverse[i * n + k] *= scale;
        for (size_t j = k + 1; j < n; j++) {
            double *other = q + j * height, along = 0;
            EACH(i, height) along += own[i] * other[i];
            EACH(i, height) other[i] -= along * own[i];
            EACH(i, k + 1) inverse[i * n + j] -= along * inverse[i * n + k];
        }
    }
}

/* State reduction, with `first` in the place of state 0. Returns a state that cannot reach it, or 0. */
INLINE size_t reduce(size_t n, const double *matrix, size_t first, double *restrict shares)
{
#define SWAPPED(k) (k == 0 ? first : k == first ? 0 : k)
    double a[SMALL * SMALL], weights[SMALL], total = weights[0] = 1;
    EACH(i, n) EACH(j, n) a[i * n + j] = matrix[SWAPPED(i) * n + SWAPPED(j)];
    for (size_t k = n - 1; k > 0; k--) {
        double leaving = 0;
        EACH(j, k) leaving += a[k * n + j];
        if (leaving == 0)
            return k;
        EACH(i, k) {
            a[i * n + k] /= leaving;
            EACH(j, k) a[i * n + j] += a[i * n + k] * a[k * n + j];
        }
    }
    for (size_t k = 1; k < n; k++) {
        weights[k] = 0;
        EACH(i, k) weights[k] += weights[i] * a[i * n + k];
        if ((total += weights[k]) > 1e20) { /* a long one-way drift would overflow */
            EACH(i, k + 1) weights[i] /= total;
            total = 1;
        }
    }
    EACH(k, n) shares[SWAPPED(k)] = weights[k] / total;
    return 0;
}

void equilibrium(size_t size, const double *matrix, double *shares)
{
    size_t recurrent = UNROLLED(size, reduce, matrix, 0, shares);
    if (recurrent && reduce(size, matrix, recurrent, shares))
        spoil(shares, size);
}
