/* Delimited text to typed columns: find the cells, then number each different one.
 *
 *     data    1,dry\n2,wet\n          cell k is data[edges[k] : edges[k + 1] - 1]
 *     edges   0 2    6 8    12
 */
#include <stdlib.h>
#include <string.h>

#include "table.h"

enum { GROUP = 32, SHORT = 7, LONGEST_TIME = 64, END_OF_WORD = 0xFF };

#if defined(__GNUC__) && defined(__SSE2__) /* which every x86-64 has */
#define WITH_SSE2
#include <emmintrin.h>
#endif

#ifdef __GNUC__
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define PREFETCH(address) (void)(address)
#endif

/* Could it be, or be part of, the spaces and quotes that are trimmed from a cell? */
static inline int is_padding(uint8_t byte)
{
    if (byte < 0x80)
        return byte <= ' ' || byte == '"' || byte == '\'';
    return byte <= 0xC2 || (byte >= 0xE1 && byte <= 0xE3);
}

static void trim(const uint8_t **text, const uint8_t **end)
{
    while (*text < *end && is_padding(**text))
        ++*text;
    while (*text < *end && is_padding((*end)[-1]))
        --*end;
}

static size_t edges_without_quotes(const uint8_t *data, size_t size, uint8_t separator, int32_t *edges)
{
    uint8_t ends_cell[256] = {0};
    ends_cell[separator] = ends_cell['\n'] = 1;
    size_t cells = 0, i = 0;
#ifdef WITH_SSE2
    const __m128i mark = _mm_set1_epi8((char)separator), feed = _mm_set1_epi8('\n');
    for (; i + 64 <= size; i += 64) {
        uint64_t ends = 0;
        for (int k = 0; k < 64; k += 16) {
            const __m128i bytes = _mm_loadu_si128((const __m128i *)(data + i + k));
            const __m128i found = _mm_or_si128(_mm_cmpeq_epi8(bytes, mark), _mm_cmpeq_epi8(bytes, feed));
            ends |= (uint64_t)_mm_movemask_epi8(found) << k;
        }
        for (; ends; ends &= ends - 1)
            edges[++cells] = (int32_t)i + __builtin_ctzll(ends) + 1;
    }
#endif
    for (; i < size; i++) {
        edges[cells + 1] = (int32_t)(i + 1);
        cells += ends_cell[data[i]];
    }
    return cells;
}

/* `data` ends with a line feed. Returns 0 unless each quoted cell is whole and on one line. */
static size_t edges_with_quotes(const uint8_t *data, size_t size, uint8_t separator, int32_t *edges)
{
    size_t cells = 0;
    for (size_t i = 0; i < size; edges[++cells] = (int32_t)++i) {
        if (data[i] == '"') {
            while (data[i] == '"') {
                do
                    i++;
                while (data[i] != '"' && data[i] != '\n');
                if (data[i++] == '\n')
                    return 0;
            }
            if (data[i] != separator && data[i] != '\n')
                return 0;
            continue;
        }
        while (data[i] == ' ' && separator != ' ')
            if (data[++i] == '"')
                return 0;
        while (data[i] != separator && data[i] != '\n')
            i++;
    }
    return cells;
}

ptrdiff_t split_rows(const uint8_t *data, size_t size, const RowShape *shape, int32_t *edges)
{
    if (!size || data[size - 1] != '\n')
        return -1;
    const size_t width = shape->width;
    edges[0] = 0;
    const size_t cells = memchr(data, '"', size) ? edges_with_quotes(data, size, shape->separator, edges)
                                                 : edges_without_quotes(data, size, shape->separator, edges);
    if (!cells || cells % width)
        return -1;
    const uint8_t *heading = shape->heading, *heading_end = heading + shape->heading_size;
    trim(&heading, &heading_end);
    for (const int32_t *row = edges; row < edges + cells; row += width) {
        int irregular = data[row[width] - 1] != '\n';
        for (size_t k = 1; k < width; k++)
            irregular |= data[row[k] - 1] == '\n';
        if (irregular)
            return -1;
        /* A blank row, or a footnote, which fills the first of three cells or more. */
        const uint8_t *at = data + row[width > 2], *end = data + row[width];
        while (at < end && (is_padding(*at) || *at == shape->separator))
            at++;
        if (at == end)
            return -1;
        if (shape->heading_size) {
            at = data + row[shape->probe], end = data + row[shape->probe + 1] - 1;
            if (at < end && heading < heading_end && *at != *heading && !is_padding(*at))
                continue;
            trim(&at, &end);
            if (end - at == heading_end - heading && !memcmp(at, heading, (size_t)(end - at)))
                return -1;
        }
    }
    return (ptrdiff_t)(cells / width);
}

Vocabulary *new_vocabulary(void)
{
    Vocabulary *known = calloc(1, sizeof *known);
    if (known && !(known->slots = calloc((size_t)1 << (known->bits = 8), sizeof(Slot)))) {
        free(known);
        return NULL;
    }
    return known;
}

void free_vocabulary(Vocabulary *known)
{
    free(known->slots);
    free(known->text);
    free(known);
}

/* A short word is its own key. A longer one has a hash, and its text must be compared too.
 * `room` bytes may be read from `text`. */
static inline uint64_t key_of(const uint8_t *text, size_t length, size_t room)
{
    uint64_t key = 0, word;
    if (length <= SHORT) {
#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
        if (room >= 8) {
            memcpy(&word, text, 8);
            return (word & (((uint64_t)1 << 8 * length) - 1)) | (uint64_t)(length + 1) << 56;
        }
#endif
        for (size_t k = 0; k < length; k++)
            key |= (uint64_t)text[k] << 8 * k;
        return key | (uint64_t)(length + 1) << 56;
    }
    key = length;
    for (size_t k = 0; k < length; k += 8) {
        memcpy(&word, text + (k + 8 <= length ? k : length - 8), 8);
        key = (key ^ word) * 0xD6E8FEB86659FD93;
        key ^= key >> 32;
    }
    return key | (uint64_t)0xFF << 56;
}

static inline size_t home(const Vocabulary *known, uint64_t key)
{
    return (size_t)((key ^ key >> 29) * 0x9E3779B97F4A7C15 >> (64 - known->bits));
}

static int grow(Vocabulary *known)
{
    const size_t before = (size_t)1 << known->bits, last = 2 * before - 1;
    Slot *old = known->slots, *slots = calloc(2 * before, sizeof *slots);
    if (!slots)
        return -1;
    known->slots = slots, known->bits++;
    for (size_t k = 0; k < before; k++) {
        if (!old[k].key)
            continue;
        size_t at = home(known, old[k].key);
        while (slots[at].key)
            at = (at + 1) & last;
        slots[at] = old[k];
    }
    free(old);
    return 0;
}

static int32_t add(Vocabulary *known, Slot *slot, uint64_t key, const uint8_t *text, size_t length)
{
    const size_t needed = known->size + length + 1;
    if (needed > INT32_MAX)
        return -1;
    if (needed > known->room) {
        uint8_t *larger = realloc(known->text, 2 * needed);
        if (!larger)
            return -1;
        known->text = larger, known->room = 2 * needed;
    }
    memcpy(known->text + known->size, text, length);
    known->text[needed - 1] = END_OF_WORD;
    const int32_t code = (int32_t)known->count++;
    *slot = (Slot){key, (uint32_t)known->size, code};
    known->size = needed;
    return 2 * known->count > (size_t)1 << known->bits && grow(known) ? -1 : code;
}

/* Returns -1 if memory runs out. */
static inline int32_t code_of(Vocabulary *known, uint64_t key, const uint8_t *text, size_t length)
{
    const size_t last = ((size_t)1 << known->bits) - 1;
    for (size_t at = home(known, key);; at = (at + 1) & last) {
        Slot *slot = known->slots + at;
        if (slot->key == key &&
            (length <= SHORT ||
             (slot->start + length < known->size && known->text[slot->start + length] == END_OF_WORD &&
              !memcmp(known->text + slot->start, text, length))))
            return slot->code;
        if (!slot->key)
            return add(known, slot, key, text, length);
    }
}

typedef struct {
    const uint8_t *text;
    size_t length;
    uint64_t key;
} Word;

/* A million ids do not fit in the cache, so a group's slots are all asked for before any is used. */
static int encode_group(Vocabulary *known, const Word *words, size_t count, int32_t *codes)
{
    for (size_t k = 0; k < count; k++)
        PREFETCH(known->slots + home(known, words[k].key));
    for (size_t k = 0; k < count; k++)
        if (words[k].length > SHORT && known->text)
            PREFETCH(known->text + known->slots[home(known, words[k].key)].start);
    for (size_t k = 0; k < count; k++)
        if ((codes[k] = code_of(known, words[k].key, words[k].text, words[k].length)) < 0)
            return NO_MEMORY;
    return 0;
}

static inline int find_cell(const TableCells *table, size_t row, size_t column, Word *word)
{
    const int32_t *edge = table->edges + row * table->width + column;
    if (edge[0] < 0 || edge[1] <= edge[0] || (size_t)edge[1] > table->size)
        return BAD_EDGES;
    word->text = table->data + edge[0];
    word->length = (size_t)(edge[1] - edge[0]) - 1;
    return 0;
}

int encode_cells(Vocabulary *known, const TableCells *table, const int64_t *columns, size_t count,
                 int32_t *codes)
{
    Word words[GROUP], word;
    size_t waiting = 0;
    const int cached = known->bits <= 12;
    for (size_t row = 0; row < table->rows; row++) {
        for (size_t k = 0; k < count; k++) {
            if (find_cell(table, row, (size_t)columns[k], &word))
                return BAD_EDGES;
            word.key = key_of(word.text, word.length, (size_t)(table->data + table->size - word.text));
            if (cached) {
                if ((*codes++ = code_of(known, word.key, word.text, word.length)) < 0)
                    return NO_MEMORY;
                continue;
            }
            words[waiting++] = word;
            if (waiting == GROUP) {
                if (encode_group(known, words, waiting, codes))
                    return NO_MEMORY;
                codes += waiting, waiting = 0;
            }
        }
    }
    return encode_group(known, words, waiting, codes);
}

int encode_items(Vocabulary *known, const uint8_t *data, size_t count, size_t length, int32_t *codes)
{
    Word words[GROUP];
    for (size_t first = 0; first < count; first += GROUP) {
        const size_t many = count - first < GROUP ? count - first : GROUP;
        for (size_t k = 0; k < many; k++) {
            const uint8_t *text = data + (first + k) * length;
            words[k] = (Word){text, length, key_of(text, length, (count - first - k) * length)};
        }
        if (encode_group(known, words, many, codes + first))
            return NO_MEMORY;
    }
    return 0;
}

static inline int is_digit(uint8_t byte)
{
    return byte >= '0' && byte <= '9';
}

/* Takes :00 to :59, and leaves :00. `text` ends with a zero byte. */
static inline int take_sixtieths(uint8_t *text)
{
    if (text[0] != ':' || !is_digit(text[1]) || text[1] > '5' || !is_digit(text[2]) || is_digit(text[3]))
        return -1;
    const int value = 10 * (text[1] - '0') + text[2] - '0';
    text[1] = text[2] = '0';
    return value;
}

/* The nanoseconds past the hour, whose digits become zeros. */
static int64_t take_clock(uint8_t *text, size_t length)
{
    uint8_t *colon = memchr(text, ':', length), *hour = colon;
    while (hour && hour > text && is_digit(hour[-1]))
        hour--;
    if (hour == colon || (hour > text && hour[-1] != ' ' && hour[-1] != 'T' && hour[-1] != '"'))
        return 0;
    if (colon - hour > 2 && ((size_t)(colon - text) + 3 >= length || colon[3] != ':'))
        return 0; /* 2024:01 is a month */
    const int minutes = take_sixtieths(colon), seconds = minutes < 0 ? -1 : take_sixtieths(colon + 3);
    if (seconds < 0)
        return minutes < 0 ? 0 : minutes * 60000000000;
    int64_t taken = (60 * minutes + seconds) * (int64_t)1000000000, unit = 100000000;
    if (colon[6] == '.' || colon[6] == ',')
        for (uint8_t *digit = colon + 7; is_digit(*digit); *digit++ = '0', unit /= 10)
            taken += (*digit - '0') * unit;
    return taken;
}

/* Digits, with a minus and one `mark` at most. Returns how many follow the mark, or -1. */
static int take_number(const Word *word, uint8_t mark, int64_t *value)
{
    const uint8_t *at = word->text, *end = at + word->length, *point = NULL;
    if (end - at > 2 && *at == '"' && end[-1] == '"')
        at++, end--;
    while (at < end && *at == ' ')
        at++;
    const int negative = at < end && *at == '-';
    uint64_t number = 0;
    int digits = 0;
    for (at += negative; at < end; at++) {
        if (is_digit(*at)) {
            if (number > (uint64_t)INT64_MAX / 10 || ++digits > 22)
                return -1;
            number = 10 * number + (uint64_t)(*at - '0');
        } else if (mark && *at == mark && !point) {
            point = at;
        } else {
            return -1;
        }
    }
    if (!digits || number > INT64_MAX)
        return -1;
    *value = negative ? -(int64_t)number : (int64_t)number;
    return point ? (int)(end - point) - 1 : 0;
}

int encode_times(Vocabulary *known, const TableCells *table, size_t column, uint8_t form, int32_t *codes,
                 void *remainders)
{
    const uint8_t zero[3] = {'0', form, '0'};
    uint8_t stem[LONGEST_TIME + 8];
    for (size_t row = 0; row < table->rows; row++) {
        Word word;
        int64_t taken = 0;
        int decimals = 0;
        if (find_cell(table, row, column, &word))
            return BAD_EDGES;
        if (form != ':') {
            if ((decimals = take_number(&word, form == '0' ? 0 : form, &taken)) >= 0)
                word.text = zero, word.length = form == '0' ? 1 : 3;
        } else if (word.length <= LONGEST_TIME) {
            memcpy(stem, word.text, word.length);
            memset(stem + word.length, 0, 8);
            taken = take_clock(stem, word.length);
            word.text = stem;
        }
        if (form == ':' || form == '0') {
            ((int64_t *)remainders)[row] = taken;
        } else {
            double scale = 1;
            while (decimals-- > 0)
                scale *= 10;
            ((double *)remainders)[row] = (double)taken / scale;
        }
        if ((codes[row] = code_of(known, key_of(word.text, word.length, 0), word.text, word.length)) < 0)
            return NO_MEMORY;
    }
    return 0;
}
