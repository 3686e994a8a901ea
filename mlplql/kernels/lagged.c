/* Window counts of symbols that stand `lag` apart, in the layout of count.c.
 *
 * A run is `lag` chains woven together, and each of them counts as a run. For lag 2:
 *
 *     A C G T T        chains: A G T and C T
 */
#include "kernels.h"

static void end_run(const Shape *shape, int64_t *row, uint64_t length, uint64_t lag)
{
    int64_t *runs = row + shape->offsets[shape->width + 1];
    uint64_t least = length / lag, longer = length % lag;
    if (least)
        runs[least < LONG_RUN ? least : LONG_RUN] += (int64_t)(lag - longer);
    runs[least < LONG_RUN ? least + 1 : LONG_RUN] += (int64_t)longer;
}

/* Inlined once for each code size. The symbols before data[0] are the last of `earlier`. */
static inline uint64_t count(const void *data, int wide, size_t size, const Shape *shape, int64_t *row,
                             uint64_t lag, const uint16_t *earlier, size_t held, uint64_t run)
{
#define CODE(i) (wide ? ((const uint16_t *)data)[i] : ((const uint8_t *)data)[i])
    const uint64_t states = shape->states, width = shape->width, reach = (width - 1) * lag;
    for (size_t i = 0; i < size; i++) {
        uint64_t index = CODE(i);
        if (index >= states) {
            end_run(shape, row, run, lag);
            row[shape->offsets[width + 1]]++;
            run = 0;
            continue;
        }
        uint64_t own = run >= reach ? width : run / lag + 1;
        for (uint64_t w = 1, back = lag, unit = states; w < own; w++, back += lag, unit *= states)
            index += unit * (back <= i ? CODE(i - back) : earlier[held + i - back]);
        row[shape->offsets[own] + index]++;
        run++;
    }
    return run;
#undef CODE
}

uint64_t count_lagged(const Pieces *pieces, const Shape *shape, int64_t *table, size_t stride, uint64_t lag,
                      const uint16_t *earlier, size_t held, uint64_t run, int keep_open)
{
    for (size_t k = 0; k < pieces->count; k++) {
        size_t begin = (size_t)pieces->begins[k], size = (size_t)pieces->ends[k] - begin;
        int64_t *row = table + k * stride;
        if (pieces->wide)
            run = count((const uint16_t *)pieces->codes + begin, 1, size, shape, row, lag, earlier, held, run);
        else
            run = count((const uint8_t *)pieces->codes + begin, 0, size, shape, row, lag, earlier, held, run);
        if (k + 1 < pieces->count || !keep_open) {
            end_run(shape, row, run, lag);
            run = 0;
        }
    }
    return run;
}
