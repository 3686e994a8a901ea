/* Text by the million pieces: the names of records, and the rows of the output. */
#include <string.h>

#include "kernels.h"

size_t copy_name(const uint8_t *data, size_t size, size_t header, uint8_t *out)
{
    size_t at = header + 1, length = 0;
    while (at < size && (data[at] == ' ' || data[at] == '\t'))
        at++;
    for (; at < size && length < LONGEST_NAME; at++, length++) {
        if (data[at] == ' ' || (data[at] >= '\t' && data[at] <= '\r'))
            break;
        if (out)
            out[length] = data[at];
    }
    return length;
}

int parse_counts(const uint8_t *text, size_t size, int64_t *counts, size_t count)
{
    size_t at = 0;
    for (size_t k = 0; k < count; k++, at++) {
        size_t first = at;
        int64_t value = 0;
        for (; at < size && at - first < 18 && (uint8_t)(text[at] - '0') < 10; at++)
            value = 10 * value + (text[at] - '0');
        if (at == first || (text[first] == '0' && at - first > 1) ||
            (k + 1 < count ? at == size || text[at] != ',' : at != size))
            return 0;
        counts[k] = value;
    }
    return count > 0;
}

ptrdiff_t weave(const Pattern *pattern, const uint8_t *text, size_t size, int64_t *cursors, size_t rows,
                uint8_t *out, size_t room)
{
    size_t written = 0;
    for (size_t row = 0; row < rows; row++) {
        const uint8_t *constant = pattern->constants;
        for (const int64_t *slot = pattern->slots; slot < pattern->slots + 3 * pattern->count; slot += 3) {
            size_t before = (size_t)slot[0], column = (size_t)slot[1], at = (size_t)cursors[column];
            const uint8_t *end = at < size ? memchr(text + at, pattern->ends[column], size - at) : NULL;
            size_t length = end ? (size_t)(end - text) - at : 0;
            if (!end || before + length > room - written)
                return -1;
            memcpy(out + written, constant, before), memcpy(out + written + before, text + at, length);
            constant += before, written += before + length;
            cursors[column] += slot[2] ? (int64_t)length + 1 : 0;
        }
    }
    return (ptrdiff_t)written;
}
