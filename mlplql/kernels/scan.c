/* FASTA bytes to symbol codes. */
#include "kernels.h"

Scan scan_fasta(const uint8_t *data, size_t size, const uint8_t *classes, uint8_t *codes,
                int64_t *marks, size_t room, Scan start)
{
    size_t read = start.read, written = start.written, records = start.records, lines = 0;
    while (read < size) {
        uint8_t byte = data[read], code = classes[byte];
        if (code <= SKIP) {
#ifdef HAVE_AVX2
            if (use_avx2 && (byte & 0xC0) == 0x40 && size - read >= 64 && classes['\n'] == SPACE) {
                Scan at = scan_letters_avx2(data, size, classes, codes, (Scan){read, written, 0, lines});
                read = at.read, written = at.written, lines = at.lines;
                continue;
            }
#endif
            codes[written++] = code;
            read++;
            for (; size - read >= 4; read += 4, written += 4) {
                unsigned a = classes[data[read]], b = classes[data[read + 1]];
                unsigned c = classes[data[read + 2]], d = classes[data[read + 3]];
                if ((a | b | c | d) > SKIP) /* no code exceeds the union of their bits */
                    break;
                codes[written] = (uint8_t)a, codes[written + 1] = (uint8_t)b;
                codes[written + 2] = (uint8_t)c, codes[written + 3] = (uint8_t)d;
            }
        } else if (code == SPACE) {
            lines += byte == '\n';
            read++;
        } else if (code == UNKNOWN || records == room) {
            break;
        } else {
            size_t end = read + 1;
            while (end < size && data[end] != '\n' && data[end] != '\r')
                end++;
            if (end == size)
                break; /* the caller brings this line again, with its end */
            if (code == HEADER) {
                marks[2 * records] = (int64_t)written;
                marks[2 * records++ + 1] = (int64_t)read;
            }
            read = end;
        }
    }
    return (Scan){read, written, records, lines};
}
