/* The kernels for tables. fallback.py documents each contract. */
#ifndef MLPLQL_TABLE_H
#define MLPLQL_TABLE_H

#include <stddef.h>
#include <stdint.h>

enum { NO_MEMORY = 1, BAD_EDGES };

typedef struct {
    uint8_t separator;
    size_t width, probe;    /* of a row; and the column whose heading is given */
    const uint8_t *heading; /* a row that has it may be the header again */
    size_t heading_size;
} RowShape;

/* `edges` has room for size + 1. Returns the number of rows, or -1. */
ptrdiff_t split_rows(const uint8_t *data, size_t size, const RowShape *shape, int32_t *edges);

typedef struct {
    uint64_t key; /* 0 in a free slot */
    uint32_t start;
    int32_t code;
} Slot;

typedef struct {
    Slot *slots;
    int bits;
    uint8_t *text; /* each word, then the byte 0xFF */
    size_t size, room, count;
} Vocabulary;

Vocabulary *new_vocabulary(void);
void free_vocabulary(Vocabulary *known);

typedef struct {
    const uint8_t *data;
    const int32_t *edges; /* rows * width + 1 of them */
    size_t size, rows, width;
} TableCells;

/* These return 0, NO_MEMORY or BAD_EDGES. */
int encode_cells(Vocabulary *known, const TableCells *table, const int64_t *columns, size_t count,
                 int32_t *codes);
int encode_times(Vocabulary *known, const TableCells *table, size_t column, uint8_t form, int32_t *codes,
                 void *remainders);
int encode_items(Vocabulary *known, const uint8_t *data, size_t count, size_t length, int32_t *codes);

#endif
