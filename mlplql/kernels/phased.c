/* Window counts in which `phases` rows take turns along each record, in the layout of count.c.
 *
 * A window goes to the row of its last symbol. Skipped symbols keep their place. For 3 phases:
 *
 *     A C G N T A        row 0: A, (N)     row 1: AC, T     row 2: CG, TA
 *
 * The lengths of the runs all go to row 0.
 */
#include <stdlib.h>

#include "kernels.h"

enum { MOST_GROUPS = 1 << 16, WORTH_GROUPS = 8 /* symbols for each cell */ };

/* Four bases at a time, as one window that is three symbols wider, in the phase of the first.
 * Counts up to a break, and returns how many symbols that was. */
static size_t count_groups(const uint8_t *codes, size_t size, uint64_t *index, uint64_t cells, size_t phases,
                           size_t phase, uint32_t *restrict groups)
{
    const size_t wider = cells * 64, end = phases * wider, step = 4 % phases * wider;
    uint64_t recent = *index;
    size_t i = 0;
    for (size_t row = phase * wider; i + 4 <= size; i += 4) {
        uint32_t four = codes[i] | codes[i + 1] << 8 | codes[i + 2] << 16 | (uint32_t)codes[i + 3] << 24;
        if (four & 0xFCFCFCFC)
            break;
        recent = recent << 8 | four * 0x40100401 >> 24;
        groups[row + (recent & (wider - 1))]++;
        row = row + step < end ? row + step : row + step - end;
    }
    *index = recent & (cells - 1);
    return i;
}

static void share_out(const uint32_t *groups, uint64_t cells, size_t phases, int64_t *widest, size_t stride)
{
    for (size_t phase = 0; phase < phases; phase++, groups += cells * 64)
        for (size_t k = 0; k < 4; k++) {
            int64_t *row = widest + (phase + k) % phases * stride;
            for (size_t group = 0; group < cells * 64; group++)
                row[group >> 2 * (3 - k) & (cells - 1)] += groups[group];
        }
}

static Carry end_run(const Shape *shape, int64_t *table, Carry at)
{
    if (at.run)
        table[shape->offsets[shape->width + 1] + (at.run < LONG_RUN ? at.run : LONG_RUN)]++;
    return (Carry){0, 0};
}

/* Inlined once for each code size. */
static inline Carry count(const void *data, int wide, size_t size, const Shape *shape, int64_t *table,
                          size_t stride, size_t phases, size_t phase, Carry at, uint32_t *groups)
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
            if (groups) {
                i += count_groups((const uint8_t *)data + i, size - i, &index, cells, phases, row / stride, groups);
                row = (phase + i) % phases * stride;
            }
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
    size_t symbols = 0, cells = shape->cells * 64 * phases;
    for (size_t k = 0; !pieces->wide && shape->states == 4 && k < pieces->count; k++)
        symbols += (size_t)(pieces->ends[k] - pieces->begins[k]);
    int pays = cells <= MOST_GROUPS && symbols >= WORTH_GROUPS * cells && symbols <= UINT32_MAX;
    uint32_t *groups = pays ? calloc(cells, sizeof *groups) : NULL;
    for (size_t k = 0; k < pieces->count; k++, phase = 0) {
        size_t begin = (size_t)pieces->begins[k], size = (size_t)pieces->ends[k] - begin;
        if (pieces->wide)
            at = count((const uint16_t *)pieces->codes + begin, 1, size, shape, table, stride, phases, phase, at, NULL);
        else
            at = count((const uint8_t *)pieces->codes + begin, 0, size, shape, table, stride, phases, phase, at, groups);
        if (k + 1 < pieces->count || !keep_open)
            at = end_run(shape, table, at);
    }
    if (groups)
        share_out(groups, shape->cells, phases, table + shape->offsets[shape->width], stride);
    free(groups);
    return at;
}
