/* A chain from uniform 32-bit draws, by inversion. */
#include "kernels.h"

uint32_t sample_chain(const uint32_t *draws, size_t size, const int64_t *limits, uint32_t states,
                      uint32_t rows, uint32_t context, uint16_t *codes)
{
    for (size_t i = 0; i < size; i++) {
        const int64_t *row = limits + (size_t)context * (states - 1);
        uint32_t next = 0;
        for (uint32_t k = 0; k + 1 < states; k++)
            next += draws[i] >= row[k];
        codes[i] = (uint16_t)next;
        context = rows == states ? next : (uint32_t)(((uint64_t)context * states + next) % rows);
    }
    return context;
}
