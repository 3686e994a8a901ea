/* Window counts by a rolling index.
 *
 * Each symbol is counted once, in the widest window that ends on it. For width 3:
 *
 *     A C G T N G A        width 1: A, G     width 2: AC, GA     width 3: ACG, CGT
 *
 * A row of counts:   | width 1 | width 2 | ... | skipped | runs of length 1 ... LONG_RUN |
 */
#include "kernels.h"

uint64_t make_shape(Shape *shape, uint32_t states, uint32_t width)
{
    if (states < 1 || states > 65535 || width < 1 || width > LONG_RUN)
        return 0;
    shape->states = states;
    shape->width = width;
    shape->cells = 1;
    shape->offsets[1] = 0;
    for (uint32_t w = 1; w <= width; w++) {
        shape->cells *= states;
        if (shape->cells > UINT32_MAX)
            return 0;
        shape->offsets[w + 1] = shape->offsets[w] + shape->cells;
    }
    return shape->offsets[width + 1] + LONG_RUN + 1;
}

Carry end_run(const Shape *shape, int64_t *row, Carry at)
{
    if (at.run)
        row[shape->offsets[shape->width + 1] + at.run]++;
    return (Carry){0, 0};
}

#define DEFINE_COUNT(name, code_type)                                                          \
    Carry name(const code_type *codes, size_t size, const Shape *shape, int64_t *row, Carry at) \
    {                                                                                          \
        const uint64_t states = shape->states, width = shape->width, cells = shape->cells;     \
        int64_t *widest = row + shape->offsets[width];                                         \
        for (size_t i = 0; i < size;) {                                                        \
            size_t begin = i;                                                                  \
            if (codes[i] >= states) {                                                          \
                at = end_run(shape, row, at);                                                  \
                while (i < size && codes[i] >= states)                                         \
                    i++;                                                                       \
                row[shape->offsets[width + 1]] += (int64_t)(i - begin);                        \
                continue;                                                                      \
            }                                                                                  \
            if (at.run < width || i < width) {                                                 \
                at.index = at.index * states + codes[i++];                                     \
                if (at.run >= width)                                                           \
                    at.index %= cells; /* the symbol that leaves is in the previous block */   \
                row[shape->offsets[at.run < width ? at.run + 1 : width] + at.index]++;         \
            } else {                                                                           \
                for (; i < size && codes[i] < states; i++) {                                   \
                    at.index = at.index * states + (codes[i] - codes[i - width] * cells);      \
                    widest[at.index]++;                                                        \
                }                                                                              \
            }                                                                                  \
            at.run = at.run + (i - begin) < LONG_RUN ? at.run + (i - begin) : LONG_RUN;        \
        }                                                                                      \
        return at;                                                                             \
    }

DEFINE_COUNT(count_bytes, uint8_t)
DEFINE_COUNT(count_shorts, uint16_t)
