/* Optimal partitioning of cumulative transition counts, by dynamic programming. */
#include <math.h>
#include <stdlib.h>

#include "kernels.h"

enum { TABULATED = 1 << 16 };
static const double TIE = 1e-9;

typedef struct {
    double *values; /* n ln n, for whole n below `size` */
    double size;
} Terms;

static inline double term(const Terms *terms, double n)
{
    if (n >= 0 && n < terms->size && n == (double)(int)n)
        return terms->values[(int)n];
    return n > 0 ? n * log(n) : 0;
}

/* Of the saturated chain between two grid points; -infinity if there is no transition. */
static double log_likelihood(const Grid *grid, const Terms *terms, size_t i, size_t j)
{
    const double *before = grid->counts + i * grid->cells, *after = grid->counts + j * grid->cells;
    double sum = 0, total = 0;
    for (size_t row = 0; row < grid->cells; row += grid->states) {
        double visits = 0, own = 0;
        for (size_t k = row; k < row + grid->states; k++) {
            visits += after[k] - before[k];
            own += term(terms, after[k] - before[k]);
        }
        sum += own - term(terms, visits);
        total += visits;
    }
    return total > 0 ? sum : -INFINITY;
}

int partition(const Grid *grid, int64_t least, double penalty, size_t layers, double *best, int64_t *previous)
{
    const size_t points = grid->points, grows = layers > 1; /* each part then leads to the next layer */
    double total = 0;
    for (size_t k = 0; k < grid->cells; k++)
        total += grid->counts[(points - 1) * grid->cells + k];
    Terms terms = {NULL, total >= 0 && total < TABULATED ? floor(total) + 1 : TABULATED};
    terms.values = malloc(((size_t)terms.size + points) * sizeof(double));
    size_t *beaten = malloc(points * sizeof *beaten);
    if (!terms.values || !beaten)
        return free(terms.values), free(beaten), -1;
    double *reached = terms.values + (size_t)terms.size;
    for (size_t n = 0; n < terms.size; n++)
        terms.values[n] = n ? n * log((double)n) : 0;
    for (size_t k = 0; k < points * layers; k++)
        best[k] = k ? -INFINITY : 0, previous[k] = 0;

    for (size_t j = 1; j < points; j++) {
        beaten[j - 1] = 0;
        for (size_t i = 0; i < j; i++) {
            reached[i] = -INFINITY;
            /* A start that a later one has beaten is dropped, once that one may be used. */
            if (grid->places[j] - grid->places[i] < least ||
                (beaten[i] && grid->places[j] - grid->places[beaten[i]] >= least))
                continue;
            double own = log_likelihood(grid, &terms, i, j);
            reached[i] = best[i * layers] + own;
            for (size_t k = grows; k < layers; k++) {
                double value = best[i * layers + k - grows] + own - penalty;
                if (value > best[j * layers + k] + TIE)
                    best[j * layers + k] = value, previous[j * layers + k] = (int64_t)i;
            }
        }
        for (size_t i = 0; !grows && i < j; i++)
            if (!beaten[i] && reached[i] > -INFINITY && reached[i] < best[j] - TIE)
                beaten[i] = j;
    }
    free(terms.values), free(beaten);
    return 0;
}
