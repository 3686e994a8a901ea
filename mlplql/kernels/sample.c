/* A chain from uniform 32-bit draws, by inversion. */
#include "kernels.h"

enum { BATCH = 512 };

/* Up to four states. Each draw first becomes a table of where every state would go, two bits each.
 * That part vectorises, and leaves one shift on the path from one symbol to the next. */
static void sample_small(const uint32_t *draws, size_t size, const int64_t *limits, uint32_t states,
                         uint16_t *codes)
{
    uint32_t above[4][3], passed = 0, shift = 2 * codes[-1];
    for (uint32_t a = 0; a < 4; a++)
        for (uint32_t k = 0; k < 3; k++) {
            int64_t limit = a < states && k + 1 < states ? limits[a * (states - 1) + k] : INT64_MAX;
            above[a][k] = limit <= 0 || limit > UINT32_MAX ? UINT32_MAX : (uint32_t)(limit - 1);
            passed += (uint32_t)(limit <= 0) << (2 * a + 1);
        }
    for (size_t done = 0; done < size; done += BATCH) {
        uint32_t moves[BATCH];
        size_t count = size - done < BATCH ? size - done : BATCH;
#ifdef HAVE_AVX2
        if (use_avx2)
            tabulate_moves_avx2(draws + done, count, above, passed, moves);
        else
#endif
            tabulate_moves(draws + done, count, above, passed, moves);
        for (size_t i = 0; i < count; i++) {
            shift = moves[i] >> shift & 6;
            codes[done + i] = (uint16_t)(shift / 2);
        }
    }
}

void sample_chain(const uint32_t *draws, size_t size, const int64_t *limits, const Shape *shape,
                  size_t phases, size_t phase, uint16_t *codes)
{
    const uint32_t states = shape->states;
    if (phases == 1 && shape->width == 1 && states <= 4 && size >= 32) {
        sample_small(draws, size, limits, states, codes);
        return;
    }
    const uint16_t *oldest = codes - shape->width;
    uint64_t context = 0;
    for (uint32_t k = 0; k < shape->width; k++)
        context = context * states + oldest[k];
    for (size_t i = 0; i < size; i++) {
        const int64_t *row = limits + (phase * shape->cells + context) * (states - 1);
        phase = phase + 1 == phases ? 0 : phase + 1;
        uint32_t next = 0;
        for (uint32_t k = 0; k + 1 < states; k++)
            next += draws[i] >= row[k];
        codes[i] = (uint16_t)next;
        context = context * states + next - oldest[i] * shape->cells;
    }
}
