/* Sums of a table's rows over the windows of each piece: its log-likelihood under several chains. */
#include "kernels.h"

enum { BATCH = 512 }; /* windows whose rows are fetched together, so that the fetches overlap */

/* Of up to eight neighbouring chains. Four sums go side by side, so that none waits for the last. */
static inline void add_columns(const uint32_t *cells, size_t count, const double *table, size_t chains,
                               size_t columns, double *restrict sums)
{
    double parts[4][8] = {{0}};
    size_t i = 0;
    for (; i + 4 <= count; i += 4)
        for (size_t part = 0; part < 4; part++)
            for (size_t k = 0; k < columns; k++)
                parts[part][k] += table[cells[i + part] * chains + k];
    for (; i < count; i++)
        for (size_t k = 0; k < columns; k++)
            parts[0][k] += table[cells[i] * chains + k];
    for (size_t k = 0; k < columns; k++)
        sums[k] += parts[0][k] + parts[1][k] + parts[2][k] + parts[3][k];
}

static void add_rows(const uint32_t *cells, size_t count, const double *table, size_t chains, double *sums)
{
    size_t k = 0;
    for (; k + 8 <= chains; k += 8) /* a cache line at a time */
        add_columns(cells, count, table + k, chains, 8, sums + k);
    for (; k + 2 <= chains; k += 2)
        add_columns(cells, count, table + k, chains, 2, sums + k);
    if (chains % 2)
        add_columns(cells, count, table + chains - 1, chains, 1, sums + chains - 1);
}

/* Inlined once for each code size, so that `wide` is a constant. Returns the number of windows. */
static inline int64_t score(const void *data, int wide, size_t size, const Shape *shape,
                            const double *table, size_t chains, size_t phases, size_t next, double *sums)
{
#define CODE(i) (wide ? ((const uint16_t *)data)[i] : ((const uint8_t *)data)[i])
    const uint32_t states = shape->states, width = shape->width, all = (uint32_t)shape->cells;
    uint32_t cells[BATCH], index = 0;
    size_t waiting = 0, run = 0;
    int64_t windows = 0;
    for (size_t i = 0; i < size; i++) {
        int wanted = phases == 1 || i == next;
        next += wanted ? phases : 0;
        if (CODE(i) >= states) {
            run = index = 0;
            continue;
        }
        index = index * states + (CODE(i) - (run >= width ? CODE(i - width) * all : 0));
        if (++run < width || !wanted)
            continue;
        cells[waiting++] = index;
        if (states == 4 && phases == 1) /* the rest of the run, by shifts */
            for (uint32_t recent = index; i + 1 < size && waiting < BATCH && CODE(i + 1) < 4; i++)
                cells[waiting++] = index = (recent = recent * 4 + CODE(i + 1)) & (all - 1);
        if (waiting == BATCH) {
            add_rows(cells, waiting, table, chains, sums);
            windows += BATCH, waiting = 0;
        }
    }
    add_rows(cells, waiting, table, chains, sums);
    return windows + (int64_t)waiting;
#undef CODE
}

void score_pieces(const Pieces *pieces, const Shape *shape, const double *table, size_t chains,
                  size_t phases, size_t phase, double *sums, int64_t *windows)
{
    for (size_t k = 0; k < pieces->count; k++, sums += chains) {
        size_t begin = (size_t)pieces->begins[k], size = (size_t)pieces->ends[k] - begin;
        if (pieces->wide)
            windows[k] += score((const uint16_t *)pieces->codes + begin, 1, size, shape, table, chains,
                                phases, phase, sums);
        else
            windows[k] += score((const uint8_t *)pieces->codes + begin, 0, size, shape, table, chains,
                                phases, phase, sums);
    }
}
