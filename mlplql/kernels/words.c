/* Words and table cells to codes, for text in which every one has been met before.
 * Anything new or irregular makes it give up, and Python then reads that text with every check. */
#include <stdlib.h>
#include <string.h>

#include "kernels.h"

typedef struct {
    const uint8_t *text; /* NULL in a free slot */
    size_t length;
    uint64_t tail;
    uint16_t code;
} Slot;

/* `tail` is a word's last eight bytes, which is all of most words. */
static Slot *find(Slot *slots, int bits, const uint8_t *text, size_t length, uint64_t tail)
{
    for (size_t k = (tail + length) * 0x9E3779B97F4A7C15 >> (64 - bits);; k = (k + 1) & (((size_t)1 << bits) - 1)) {
        Slot *slot = slots + k;
        if (!slot->text || (slot->tail == tail && slot->length == length &&
                            (length <= 8 || !memcmp(slot->text, text, length - 8))))
            return slot;
    }
}

static Slot *index_words(const Words *known, int *bits)
{
    for (*bits = 8; (size_t)1 << *bits < 4 * known->count; ++*bits)
        ;
    Slot *slots = calloc((size_t)1 << *bits, sizeof *slots);
    uint64_t tail = 0;
    for (size_t i = 0, begin = 0, k = 0; slots && i < known->size && k < known->count; i++) {
        if (known->text[i] != '\n') {
            tail = tail << 8 | known->text[i];
            continue;
        }
        const uint8_t *text = known->text + begin;
        *find(slots, *bits, text, i - begin, tail) = (Slot){text, i - begin, tail, known->codes[k++]};
        begin = i + 1, tail = 0;
    }
    return slots;
}

ptrdiff_t code_cells(const uint8_t *data, size_t size, const Words *known, Cells cells, uint16_t *codes)
{
    int bits;
    Slot *slots = index_words(known, &bits);
    if (!slots)
        return -1;
    const int all = cells.column < 0;
    size_t begin = 0, written = 0, i = 0;
    ptrdiff_t cell = 0;
    while (i < size) {
        uint64_t tail = 0;
        if (!all && data[i] == '"') { /* to the closing quote, on this line */
            do {
                do
                    tail = tail << 8 | data[i++];
                while (i < size && data[i] != '"' && data[i] != '\n');
                if (i == size || data[i] == '\n')
                    goto give_up;
                tail = tail << 8 | data[i++];
            } while (i < size && data[i] == '"');
            if (i < size && data[i] != cells.separator && data[i] != '\n')
                goto give_up;
        } else if (!all && data[i] == ' ' && cell != cells.column) {
            size_t next = i;
            while (next < size && data[next] == ' ')
                next++;
            if (next < size && data[next] == '"')
                goto give_up;
        }
        for (; i < size && data[i] != cells.separator && data[i] != '\n'; i++)
            tail = tail << 8 | data[i];
        if (i == size)
            goto give_up;
        if (all || cell == cells.column) {
            const Slot *slot = find(slots, bits, data + begin, i - begin, tail);
            if (!slot->text)
                goto give_up;
            codes[written++] = slot->code;
        }
        cell++;
        if (data[i] == '\n') {
            if (!all && cell != cells.width)
                goto give_up;
            if (cells.line_code >= 0)
                codes[written++] = (uint16_t)cells.line_code;
            cell = 0;
        }
        begin = ++i;
    }
    free(slots);
    return (ptrdiff_t)written;
give_up:
    free(slots);
    return -1;
}
