/* Four windows for one increment, on up to four states.
 *
 * Codes are packed two bits each. For width 3, each group of four is counted with the two symbols
 * before it, as one 6-mer; folding later hands each 6-mer's count to the four triples in it:
 *
 *     ... a b | c d e f | ...        abc, bcd, cde, def
 *
 * Groups alternate between two tables, so that in a repeat an increment need not wait for the last.
 */
#include <stdlib.h>
#include <string.h>

#include "kernels.h"

enum { MOST_GROUPS = 65535 }; /* between folds, as a cell has 16 bits */

Quads open_quads(const Shape *shape, size_t symbols)
{
    Quads quads = {NULL, 0, 0};
    if (shape->states <= 4 && shape->width <= 5) {
        quads.cells = (size_t)1 << 2 * (shape->width + 3);
        if (symbols >= 4 * quads.cells) /* else folding costs more than it saves */
            quads.table = calloc(2 * quads.cells, sizeof *quads.table);
    }
    return quads;
}

static void fold(Quads *quads, const Shape *shape, int64_t *widest)
{
    uint32_t windows[1024] = {0};
    size_t size = quads->cells, count = size / 64;
    uint16_t *table = quads->table;
    for (size_t k = 0; k < size; k++)
        table[k] += table[size + k];
    /* Take the last window of what is left, then sum out the last symbol. */
    for (; size >= count; size /= 4) {
        for (size_t base = 0; base < size; base += count)
            for (size_t k = 0; k < count; k++)
                windows[k] += table[base + k];
        for (size_t k = 0; k < size / 4; k++)
            table[k] = (uint16_t)(table[4 * k] + table[4 * k + 1] + table[4 * k + 2] + table[4 * k + 3]);
    }
    for (size_t k = 0; k < count; k++) {
        size_t index = 0;
        for (uint32_t digit = shape->width; digit--;)
            index = index * shape->states + (k >> 2 * digit & 3);
        if (windows[k])
            widest[index] += windows[k];
    }
    memset(table, 0, 2 * quads->cells * sizeof *table);
    quads->groups = 0;
}

void close_quads(Quads *quads, const Shape *shape, int64_t *row)
{
    if (quads->groups)
        fold(quads, shape, row + shape->offsets[shape->width]);
    free(quads->table);
}

static uint32_t word_at(const uint8_t *c)
{
    return c[0] | (uint32_t)c[1] << 8 | (uint32_t)c[2] << 16 | (uint32_t)c[3] << 24;
}

static uint32_t pack(uint32_t word)
{
    return (word & 0x03030303) * 0x40100401u >> 24;
}

size_t count_quads(const uint8_t *codes, size_t size, const Shape *shape, int64_t *widest, Quads *quads)
{
    if (quads->groups == MOST_GROUPS)
        fold(quads, shape, widest);
    size_t room = 4 * (MOST_GROUPS - quads->groups), cells = quads->cells, done = 0;
    size = size < room ? size : room;
#ifdef HAVE_AVX2
    if (use_avx2)
        done = count_quads_avx2(codes, size, shape->states, quads);
#endif
    uint32_t packed = pack(word_at(codes + done - 4)), lift = 0x01010101 * (4 - shape->states);
    uint16_t *table = quads->table;
    for (size_t side = 0; size - done >= 4; done += 4, side ^= cells) {
        uint32_t word = word_at(codes + done);
        if ((word | (word + lift)) & 0xFCFCFCFC)
            break;
        packed = packed << 8 | pack(word);
        table[side + (packed & (cells - 1))]++;
    }
    quads->groups += done / 4;
    return done;
}
