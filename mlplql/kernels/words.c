/* Words to codes, for text in which every one has been met before.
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

ptrdiff_t code_words(const uint8_t *data, size_t size, const Words *known, uint8_t separator, int line_code,
                     uint16_t *codes)
{
    int bits;
    Slot *slots = index_words(known, &bits);
    if (!slots)
        return -1;
    ptrdiff_t written = 0;
    for (size_t begin = 0, i = 0; i < size; begin = ++i) {
        uint64_t tail = 0;
        for (; i < size && data[i] != separator && data[i] != '\n'; i++)
            tail = tail << 8 | data[i];
        const Slot *slot = find(slots, bits, data + begin, i - begin, tail);
        if (i == size || !slot->text) {
            written = -1;
            break;
        }
        codes[written++] = slot->code;
        if (data[i] == '\n' && line_code >= 0)
            codes[written++] = (uint16_t)line_code;
    }
    free(slots);
    return written;
}
