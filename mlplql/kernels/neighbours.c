/* The search of neighbour joining, which is all of its n^3 work. */
#include "kernels.h"

size_t closest_pair(const double *distances, size_t stride, const double *sums, size_t count)
{
    const double weight = (double)count - 2;
    double least = weight * distances[1] - sums[0] - sums[1];
    size_t place = 1;
    for (size_t i = 0; i < count; i++) {
        const double *row = distances + i * stride;
        for (size_t j = i + 1; j < count; j++) {
            double criterion = weight * row[j] - sums[i] - sums[j];
            if (criterion < least)
                least = criterion, place = i * count + j;
        }
    }
    return place;
}
