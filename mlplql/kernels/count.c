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

static Carry end_run(const Shape *shape, int64_t *row, Carry at)
{
    if (at.run)
        row[shape->offsets[shape->width + 1] + at.run]++;
    return (Carry){0, 0};
}

/* Inlined once for each code size, so that `wide` is a constant. */
static inline Carry count(const void *data, int wide, size_t size, const Shape *shape,
                          int64_t *row, Carry at, Quads *quads, uint8_t *restrict low)
{
#define CODE(i) (wide ? ((const uint16_t *)data)[i] : ((const uint8_t *)data)[i])
    const uint64_t states = shape->states, width = shape->width, cells = shape->cells;
    int64_t *widest = row + shape->offsets[width];
    for (size_t i = 0; i < size;) {
        size_t begin = i, done;
        if (CODE(i) >= states) {
            at = end_run(shape, row, at);
            while (i < size && CODE(i) >= states)
                i++;
            row[shape->offsets[width + 1]] += (int64_t)(i - begin);
            continue;
        }
        if (at.run < width || i < width || i < 4) {
            at.index = at.index * states + CODE(i);
            if (at.run >= width) /* the symbol that leaves may be in the previous block */
                at.index = (uint32_t)(at.index % cells);
            row[shape->offsets[at.run < width ? at.run + 1 : width] + at.index]++;
            i++;
        } else if (!wide && quads->table &&
                   (done = count_quads((const uint8_t *)data + i, size - i, shape, widest, quads))) {
            i += done;
            at.index = 0;
            for (size_t k = i - width; k < i; k++)
                at.index = at.index * states + CODE(k);
        } else if (low && states == 4) { /* bytes stay in the cache, and a shift is quicker than a product */
            for (uint64_t recent = at.index; i < size && CODE(i) < 4; i++) {
                at.index = (recent = recent * 4 + CODE(i)) & (cells - 1);
                if (!++low[at.index])
                    widest[at.index] += 256;
            }
        } else {
            for (; i < size && CODE(i) < states; i++) {
                at.index = at.index * states + (CODE(i) - CODE(i - width) * cells);
                widest[at.index]++;
            }
        }
        at.run = at.run + (i - begin) < LONG_RUN ? at.run + (i - begin) : LONG_RUN;
    }
    return at;
#undef CODE
}

Carry count_pieces(const Pieces *pieces, const Shape *shape, int64_t *table, size_t stride,
                   Carry at, int keep_open, uint8_t *low)
{
    size_t symbols = 0;
    for (size_t k = 0; !stride && !pieces->wide && k < pieces->count; k++)
        symbols += (size_t)(pieces->ends[k] - pieces->begins[k]);
    Quads quads = open_quads(shape, symbols);
    for (size_t k = 0; k < pieces->count; k++) {
        size_t begin = (size_t)pieces->begins[k], size = (size_t)pieces->ends[k] - begin;
        int64_t *row = table + k * stride;
        if (pieces->wide)
            at = count((const uint16_t *)pieces->codes + begin, 1, size, shape, row, at, &quads, low);
        else
            at = count((const uint8_t *)pieces->codes + begin, 0, size, shape, row, at, &quads, low);
        if (k + 1 < pieces->count || !keep_open)
            at = end_run(shape, row, at);
    }
    close_quads(&quads, shape, table);
    return at;
}
