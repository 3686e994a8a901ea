/* FASTQ records to FASTA. A quality line may begin with anything, so only its length tells where
 * a record ends. */
#include <string.h>

#include "kernels.h"

typedef struct {
    const uint8_t *start, *next; /* `next` is NULL if the line does not end */
    size_t length;               /* without trailing white space */
} Line;

static Line line_at(const uint8_t *start, const uint8_t *limit)
{
    const uint8_t *end = memchr(start, '\n', (size_t)(limit - start));
    if (!end)
        return (Line){start, NULL, 0};
    Line line = {start, end + 1, (size_t)(end - start)};
    while (line.length && start[line.length - 1] <= ' ')
        line.length--;
    return line;
}

Scan strip_fastq(const uint8_t *data, size_t size, uint8_t *out, int *problem)
{
    const uint8_t *limit = data + size;
    Scan done = {0, 0, 0, 0};
    for (*problem = 0;;) {
        Line line = line_at(data + done.read, limit);
        if (!line.next)
            return done;
        size_t written = done.written, lines = 1, bases = 0, scores = 0;
        if (line.length) {
            if (line.start[0] != '@')
                return *problem = NO_HEADER, done;
            memcpy(out + written, line.start, line.length);
            out[written] = '>';
            written += line.length;
            out[written++] = '\n';
            for (;; bases += line.length) {
                if (line = line_at(line.next, limit), lines++, !line.next)
                    return done;
                if (line.start[0] == '+')
                    break;
                if (line.start[0] == '@' || memchr(line.start, '>', line.length))
                    return *problem = NO_PLUS, done;
                memcpy(out + written + bases, line.start, line.length);
            }
            for (; scores < bases; scores += line.length)
                if (line = line_at(line.next, limit), lines++, !line.next)
                    return done;
            if (scores > bases)
                return *problem = UNEQUAL_QUALITY, done;
            written += bases;
            out[written++] = '\n';
        }
        done = (Scan){(size_t)(line.next - data), written, 0, done.lines + lines};
    }
}
