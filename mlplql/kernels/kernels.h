/* The hot loops, free of Python so that they can be fuzzed on their own.
 * fallback.py does the same in NumPy and documents each contract. */
#ifndef MLPLQL_KERNELS_H
#define MLPLQL_KERNELS_H

#include <stddef.h>
#include <stdint.h>

/* Classes of a byte. Anything below SKIP is the code of a state. */
enum { SKIP = 251, SPACE, HEADER, COMMENT, UNKNOWN };

enum { LONG_RUN = 64 };

typedef struct {
    size_t read, written, records, lines;
} Scan;

/* `codes` has room for `size` bytes after `at.written`, and `marks` for `room` pairs. */
Scan scan_fasta(const uint8_t *data, size_t size, const uint8_t *classes, uint8_t *codes,
                int64_t *marks, size_t room, Scan at);

enum { NO_HEADER = 1, NO_PLUS, UNEQUAL_QUALITY };

/* Takes the whole records. `out` has room for `size` bytes. */
Scan strip_fastq(const uint8_t *data, size_t size, uint8_t *out, int *problem);

typedef struct {
    const uint8_t *text; /* each word, then a line feed */
    const uint16_t *codes;
    size_t size, count;
} Words;

/* `codes` has room for 2 * size. `line_code` is added after each line, unless it is -1. Returns how many
 * were written, or -1. */
ptrdiff_t code_words(const uint8_t *data, size_t size, const Words *known, uint8_t separator, int line_code,
                     uint16_t *codes);

typedef struct {
    uint32_t states, width;
    uint64_t offsets[LONG_RUN + 2]; /* of the table for each width; then of the run lengths */
    uint64_t cells;                 /* states ^ width */
} Shape;

typedef struct {
    uint64_t index; /* the last symbols, as digits in base `states` */
    uint64_t run;   /* symbols since the last break, up to LONG_RUN */
} Carry;

/* Returns the length of a row of counts, or 0 if the shape is out of range. */
uint64_t make_shape(Shape *shape, uint32_t states, uint32_t width);

typedef struct {
    const void *codes;
    int wide; /* 16 bits a code, rather than 8 */
    const int64_t *begins, *ends;
    size_t count;
} Pieces;

/* Piece k goes to the row at table + k * stride. With `low`, which has a byte for each of the widest
 * windows, most of those are counted there, and reach the table 256 at a time. */
Carry count_pieces(const Pieces *pieces, const Shape *shape, int64_t *table, size_t stride,
                   Carry at, int keep_open, uint8_t *low);
/* `earlier` ends with the last symbols of the open run, which is `run` long. Returns the new length. */
uint64_t count_lagged(const Pieces *pieces, const Shape *shape, int64_t *table, size_t stride, uint64_t lag,
                      const uint16_t *earlier, size_t held, uint64_t run, int keep_open);
/* `table` has `phases` rows. The first piece begins in the row `phase`, and the others in row 0. */
Carry count_phased(const Pieces *pieces, const Shape *shape, int64_t *table, size_t stride, size_t phases,
                   size_t phase, Carry at, int keep_open);

/* `table` has a row of `chains` numbers for each window, and `sums` one for each piece. Only the windows
 * count that end at a place in their piece which is `phase`, modulo `phases`. */
void score_pieces(const Pieces *pieces, const Shape *shape, const double *table, size_t chains,
                  size_t phases, size_t phase, double *sums, int64_t *windows);

typedef struct {
    const double *counts; /* [point][cell], cumulative */
    const int64_t *places;
    size_t points, cells, states;
} Grid;

/* `best` and `previous` are [point][layer]. Returns -1 if memory runs out. */
int partition(const Grid *grid, int64_t least, double penalty, size_t layers, double *best, int64_t *previous);

typedef struct {
    uint16_t *table; /* NULL where this way of counting does not apply or pay */
    size_t cells, groups;
} Quads;

Quads open_quads(const Shape *shape, size_t symbols);
/* Counts whole groups up to the first break, and returns how many symbols that was. The four
 * bytes before `codes` must exist, and the last `width` symbols must belong to the same run. */
size_t count_quads(const uint8_t *codes, size_t size, const Shape *shape, int64_t *widest, Quads *quads);
void close_quads(Quads *quads, const Shape *shape, int64_t *row);

typedef struct {
    const uint64_t *bits; /* [sequence][state][word] */
    size_t states, words;
} Planes;

void pair_tables(const Planes *planes, const int64_t *firsts, const int64_t *seconds, size_t pairs,
                 int64_t *tables);

typedef struct {
    double least, mean; /* `least` is -infinity where nothing is known */
} RowBound;

/* Among the first `count` rows and columns, at least two. Returns i * count + j. */
size_t closest_pair(const double *distances, size_t stride, const double *sums, size_t count, RowBound *rows);

/* Whole numbers with commas between them. Returns 0 unless the text is just `count` of them. */
int parse_counts(const uint8_t *text, size_t size, int64_t *counts, size_t count);

/* One step of a chain whose `matrix` is [oldest symbol][the others][next symbol]. */
void step_shares(const double *matrix, size_t states, size_t middles, const double *shares, double *out);
/* `values` and `out` have `states` numbers for each context, and `rewards` for each last symbol. */
void step_values(const float *matrix, size_t states, size_t middles, const float *values, const float *rewards,
                 float *out);

/* Continues the `shape->width` symbols before `codes`. `limits` has, for each context, a row of
 * `states - 1` rising thresholds; and that for each of `phases` chains, which take turns from `phase`. */
void sample_chain(const uint32_t *draws, size_t size, const int64_t *limits, const Shape *shape,
                  size_t phases, size_t phase, uint16_t *codes);

/* `letters` has 256 bytes, `column` is below `line`, and `text` has room for exactly
 * size + (column + size) / line bytes. */
void spell(const uint16_t *codes, size_t size, const uint8_t *letters, size_t column, size_t line,
           uint8_t *restrict text);

/* Here, so that avx2.c can compile it a second time. */
static inline void tabulate_moves(const uint32_t *draws, size_t size, uint32_t above[4][3],
                                  uint32_t passed, uint32_t *restrict moves)
{
    for (size_t i = 0; i < size; i++) {
        uint32_t sum = 0;
        for (int a = 4; a--;)
            sum = 4 * sum + (draws[i] > above[a][0]) + (draws[i] > above[a][1]) + (draws[i] > above[a][2]);
        moves[i] = 2 * sum + passed;
    }
}

enum { LONGEST_NAME = 1000 };

/* The first word of the header that begins at `header`. Returns its length; `out` may be NULL. */
size_t copy_name(const uint8_t *data, size_t size, size_t header, uint8_t *out);

typedef struct {
    const uint8_t *constants, *ends; /* the byte that ends each item of a column */
    const int64_t *slots;            /* each is the length of a constant, a column, and whether to move on */
    size_t count;
} Pattern;

/* Returns the length written, or -1 if a column or `room` runs out. */
ptrdiff_t weave(const Pattern *pattern, const uint8_t *text, size_t size, int64_t *cursors, size_t rows,
                uint8_t *out, size_t room);

extern int use_avx2;
int choose_avx2(int wanted);

#if defined(__x86_64__) && defined(__GNUC__)
#define HAVE_AVX2
/* Takes letters and line feeds while 64 bytes remain, and stops at anything else. */
Scan scan_letters_avx2(const uint8_t *data, size_t size, const uint8_t *classes, uint8_t *codes, Scan at);
size_t count_quads_avx2(const uint8_t *codes, size_t size, uint32_t states, Quads *quads);
void tabulate_moves_avx2(const uint32_t *draws, size_t size, uint32_t above[4][3], uint32_t passed,
                         uint32_t *restrict moves);
#endif

#endif
