/* Codes to letters, in lines. */
#include "kernels.h"

void spell(const uint16_t *codes, size_t size, const uint8_t *letters, size_t column, size_t line,
           uint8_t *restrict text)
{
    for (; size; column = 0) {
        size_t count = size < line - column ? size : line - column, i = 0;
        for (; i + 4 <= count; i += 4)
            for (size_t k = i; k < i + 4; k++)
                text[k] = letters[(uint8_t)codes[k]];
        for (; i < count; i++)
            text[i] = letters[(uint8_t)codes[i]];
        codes += count, text += count, size -= count;
        if (column + count == line)
            *text++ = '\n';
    }
}
