/* The search of neighbour joining, which skips the rows that cannot hold the best pair.
 *
 * With u_i = sums_i / (count - 2), the best pair has the least d_ij - u_i - u_j. Each row keeps a lower
 * bound on its least d_ij - u_j. From one call to the next that can fall by no more than any u_j has risen.
 * A pair with a new node is found in that node's row, whose bound is unknown.
 */
#include <math.h>

#include "kernels.h"

typedef struct {
    double criterion;
    size_t place;
} Best;

/* The arithmetic is that of a plain search over i < j, so that ties fall as they would there. */
static double search_row(const double *row, const double *sums, size_t count, size_t i, Best *best)
{
    const double weight = (double)count - 2;
    double least = INFINITY;
    for (size_t j = 0; j < count; j++) {
        double criterion = j < i ? weight * row[j] - sums[j] - sums[i] : weight * row[j] - sums[i] - sums[j];
        if (j == i)
            continue;
        least = criterion < least ? criterion : least;
        if (criterion <= best->criterion) {
            size_t place = j < i ? j * count + i : i * count + j;
            if (criterion < best->criterion || place < best->place)
                *best = (Best){criterion, place};
        }
    }
    return (least + sums[i]) / weight;
}

size_t closest_pair(const double *distances, size_t stride, const double *sums, size_t count, RowBound *rows)
{
    const double weight = (double)count - 2;
    double rise = 0, largest = 0;
    for (size_t i = 0; i < count; i++) {
        double mean = sums[i] / weight;
        if (rows[i].least > -INFINITY && mean - rows[i].mean > rise)
            rise = mean - rows[i].mean;
        rows[i].mean = mean;
        largest = fabs(mean) > largest ? fabs(mean) : largest;
    }
    size_t likeliest = 0;
    for (size_t i = 0; i < count; i++) {
        rows[i].least -= rise;
        if (rows[i].least > -INFINITY &&
            !(rows[likeliest].least > -INFINITY &&
              rows[likeliest].least - rows[likeliest].mean <= rows[i].least - rows[i].mean))
            likeliest = i;
    }
    Best best = {weight * distances[1] - sums[0] - sums[1], 1};
    rows[likeliest].least = search_row(distances + likeliest * stride, sums, count, likeliest, &best);
    for (size_t i = 0; i < count; i++) /* the margin is for rounding */
        if (i != likeliest && !(rows[i].least - rows[i].mean > best.criterion / weight + 1e-11 * largest))
            rows[i].least = search_row(distances + i * stride, sums, count, i, &best);
    return best.place;
}
