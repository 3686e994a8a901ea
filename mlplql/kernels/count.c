/* Window counts by a rolling index.
 *
 * Each symbol is counted once, in the widest window that ends on it. For width 3:
 *
 *     A C G T N G A        width 1: A, G     width 2: AC, GA     width 3: ACG, CGT
 *
 * A row of counts:   | width 1 | width 2 | ... | skipped | runs of length 1 ... LONG_RUN |
 */
#include "kernels.h"

enum { AHEAD = 256, CACHED = 1 << 19 };

#ifdef __GNUC__
#define PREFETCH(address) __builtin_prefetch(address, 1)
#else
#define PREFETCH(address) (void)(address)
#endif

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

/* On four states a shift does for the product. Counts up to a break, and returns how many that was. */
static size_t count_bases(const uint8_t *codes, size_t size, uint64_t *index, uint64_t mask,
                          int64_t *restrict widest, uint8_t *restrict low)
{
#define EACH_BASE(end) for (; i < (end) && codes[i] < 4 && (recent = recent * 4 + codes[i], 1); i++)
    uint64_t recent = *index;
    size_t i = 0;
    if (!low) {
        EACH_BASE(size) widest[recent & mask]++;
    } else if (mask < CACHED) {
        EACH_BASE(size) if (!++low[recent & mask]) widest[recent & mask] += 256;
    } else { /* ask for many cells before touching any, so that the waits overlap */
        uint32_t waiting[AHEAD];
        EACH_BASE(size < AHEAD ? size : AHEAD) PREFETCH(low + (waiting[i] = (uint32_t)(recent & mask)));
        for (size_t k = 0; k < i; k++)
            if (!++low[waiting[k]])
                widest[waiting[k]] += 256;
    }
    *index = recent & mask;
    return i;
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
        } else if (!wide && states == 4) {
            i += count_bases((const uint8_t *)data + i, size - i, &at.index, cells - 1, widest, low);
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
