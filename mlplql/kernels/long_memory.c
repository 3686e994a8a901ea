/* Steps of a chain with a great many contexts, each in one pass over its matrix. */
#include "kernels.h"

enum { BLOCK = 256 }; /* contexts whose values stay in the cache */

/* Each is inlined once for four states, so that its loops unroll. */
static inline void shares_onward(const double *matrix, size_t states, size_t middles, const double *shares,
                                 double *restrict out)
{
    for (size_t m = 0; m < middles; m++, out += states) {
        for (size_t b = 0; b < states; b++)
            out[b] = 0;
        for (size_t context = m; context < states * middles; context += middles)
            for (size_t b = 0; b < states; b++)
                out[b] += shares[context] * matrix[context * states + b];
    }
}

void step_shares(const double *matrix, size_t states, size_t middles, const double *shares, double *out)
{
    if (states == 4)
        shares_onward(matrix, 4, middles, shares, out);
    else
        shares_onward(matrix, states, middles, shares, out);
}

static inline void values_back(const float *restrict matrix, size_t states, size_t middles,
                               const float *restrict values, const float *restrict rewards, float *restrict out)
{
    for (size_t first = 0; first < middles; first += BLOCK)
        for (size_t oldest = 0; oldest < states; oldest++)
            for (size_t m = first; m < middles && m < first + BLOCK; m++) {
                size_t context = oldest * middles + m;
                for (size_t c = 0; c < states; c++) {
                    float sum = rewards[context % states * states + c];
                    for (size_t b = 0; b < states; b++)
                        sum += matrix[context * states + b] * values[(m * states + b) * states + c];
                    out[context * states + c] = sum;
                }
            }
}

void step_values(const float *matrix, size_t states, size_t middles, const float *values, const float *rewards,
                 float *out)
{
    if (states == 4)
        values_back(matrix, 4, middles, values, rewards, out);
    else
        values_back(matrix, states, middles, values, rewards, out);
}
