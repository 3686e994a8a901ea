/* FASTA bytes to symbol codes. */
#include "kernels.h"

Scan scan_fasta(const uint8_t *data, size_t size, const uint8_t *classes, uint8_t *codes,
                int64_t *marks, size_t room, Scan at)
{
    while (at.read < size) {
        uint8_t byte = data[at.read], code = classes[byte];
        if (code <= SKIP) {
            codes[at.written++] = code;
            at.read++;
        } else if (code == SPACE) {
            at.lines += byte == '\n';
            at.read++;
        } else if (code == UNKNOWN || at.records == room) {
            break;
        } else {
            size_t end = at.read + 1;
            while (end < size && data[end] != '\n' && data[end] != '\r')
                end++;
            if (end == size)
                break; /* the caller brings this line again, with its end */
            if (code == HEADER) {
                marks[2 * at.records] = (int64_t)at.written;
                marks[2 * at.records++ + 1] = (int64_t)at.read;
            }
            at.read = end;
        }
    }
    return at;
}
