/* Window counts in which `phases` rows take turns along each record, in the layout of count.c.
 *
 * A window goes to the row of its last symbol. Skipped symbols keep their place. For 3 phases:
 *
 *     A C G N T A        row 0: A, (N)     row 1: AC, T     row 2: CG, TA
 *
 * The lengths of the runs all go to row 0.
 */
#include "kernels.h"

static Carry end_run(const Shape *shape, int64_t *table, Carry at)
{
    if (at.run)
        table[shape->offsets[shape->width + 1] + (at.run < LONG_RUN ? at.run : LONG_RUN)]++;
    return (Carry){0, 0};
}

/* Inlined once for each code size. */
static inline Carry count(const void *data, int wide, size_t size, const Shape *shape, int64_t *table,
                          size_t stride, size_t phases, size_t phase, Carry at)
{
#define CODE(i) (wide ? ((const uint16_t *)data)[i] : ((const uint8_t *)data)[i])
#define NEXT_ROW (row = row + stride == end ? 0 : row + stride)
    const uint64_t states = shape->states, width = shape->width, cells = shape->cells, end = phases * stride;
    int64_t *widest = table + shape->offsets[width];
    for (size_t i = 0, row = phase * stride; i < size;) {
        if (CODE(i) >= states) {
            at = end_run(shape, table, at);
            table[row + shape->offsets[width + 1]]++;
            i++, NEXT_ROW;
        } else if (at.run < width || i < width) {
            at.index = (at.index * states + CODE(i)) % cells;
            at.run++;
            table[row + shape->offsets[at.run < width ? at.run : width] + at.index]++;
            i++, NEXT_ROW;
        } else {
            uint64_t index = at.index, begin = i;
            if (states == 4) /* a shift does for the product */
                for (; i < size && CODE(i) < 4; i++, NEXT_ROW)
                    widest[row + ((index = index * 4 + CODE(i)) & (cells - 1))]++;
            else
                for (; i < size && CODE(i) < states; i++, NEXT_ROW)
                    widest[row + (index = index * states + (CODE(i) - CODE(i - width) * cells))]++;
            at = (Carry){index % cells, at.run + (i - begin)};
        }
    }
    return (Carry){at.index, at.run < LONG_RUN ? at.run : LONG_RUN};
#undef CODE
#undef NEXT_ROW
}

Carry count_phased(const Pieces *pieces, const Shape *shape, int64_t *table, size_t stride, size_t phases,
                   size_t phase, Carry at, int keep_open)
{
    for (size_t k = 0; k < pieces->count; k++, phase = 0) {
        size_t begin = (size_t)pieces->begins[k], size = (size_t)pieces->ends[k] - begin;
        if (pieces->wide)
            at = count((const uint16_t *)pieces->codes + begin, 1, size, shape, table, stride, phases, phase, at);
        else
            at = count((const uint8_t *)pieces->codes + begin, 0, size, shape, table, stride, phases, phase, at);
        if (k + 1 < pieces->count || !keep_open)
            at = end_run(shape, table, at);
    }
    return at;
}
