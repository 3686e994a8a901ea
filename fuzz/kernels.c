/* libFuzzer target for the C kernels. Every buffer has exactly the size that its contract asks
 * for, so AddressSanitizer sees any overrun; the vector and portable paths must also agree. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "algebra.h"
#include "kernels.h"
#include "table.h"

static void *copy(const void *data, size_t size)
{
    return memcpy(malloc(size), data, size);
}

static int64_t *scan_and_count(const uint8_t *data, size_t size, const Shape *shape, size_t cells, int vector)
{
    uint8_t classes[256];
    for (int byte = 0; byte < 256; byte++)
        classes[byte] = byte >= 0x40 && byte < 0x7B ? byte % shape->states : byte % 3 ? SKIP : SPACE;
    classes['N'] = SKIP, classes['\n'] = SPACE, classes['>'] = HEADER, classes[';'] = COMMENT;
    classes['~'] = UNKNOWN;
    choose_avx2(vector);
    uint8_t *codes = malloc(size);
    int64_t marks[2 * 3], *row = calloc(cells, sizeof *row);
    Scan at = scan_fasta(data, size, classes, codes, marks, 3, (Scan){0, 0, 0, 0});
    codes = realloc(codes, at.written + !at.written);
    int64_t middle = at.records ? marks[0] : 0, length = (int64_t)at.written;
    int64_t begins[] = {0, middle, 0, 0}, ends[] = {middle, length, length, length};
    Pieces pieces = {codes, 0, begins, ends, 4};
    uint8_t *low = vector ? calloc(shape->cells, 1) : NULL; /* so the two ways of counting must agree too */
    Carry carry = count_pieces(&pieces, shape, row, 0, (Carry){0, 0}, 1, low);
    for (size_t k = 0; low && k < shape->cells; k++)
        row[shape->offsets[shape->width] + k] += low[k];
    free(low);
    pieces.wide = 1, pieces.count = 1, ends[0] = length / 2;
    count_pieces(&pieces, shape, row, cells, carry, 0, NULL);
    row[0] += (int64_t)(at.read + 7 * at.lines);
    double *table = calloc(3 * shape->cells, sizeof *table), sums[3] = {0};
    score_pieces(&pieces, shape, table, 3, 3, 2, sums, row);
    pieces.wide = 0, ends[0] = length;
    score_pieces(&pieces, shape, table, 3, 1, 0, sums, row);
    count_phased(&pieces, shape, row, cells, 1, 0, carry, 0);
    free(codes), free(table);
    return row;
}

/* The phases must add up to the plain counts, and a lagged count must not depend on where the text is split. */
static void phases_and_lags(const uint8_t *data, size_t size, const Shape *shape, size_t cells)
{
    const size_t phases = 1 + data[0] % 5, lag = 1 + data[size - 1] % 7, split = data[size / 2] * size / 256;
    uint8_t *codes = malloc(size);
    EACH(k, size) codes[k] = data[k] == '\t' ? SKIP : data[k] % shape->states;
    int64_t begin = 0, end = (int64_t)size, *plain = calloc(cells, 8), *phased = calloc(phases * cells, 8);
    Pieces pieces = {codes, 0, &begin, &end, 1};
    count_pieces(&pieces, shape, plain, 0, (Carry){0, 0}, 0, NULL);
    count_phased(&pieces, shape, phased, cells, phases, size % phases, (Carry){0, 0}, 0);
    EACH(k, phases * cells) plain[k % cells] -= phased[k];
    EACH(k, cells) assert(!plain[k]);

    int64_t *whole = plain, *halves = calloc(cells, 8);
    count_lagged(&pieces, shape, whole, 0, lag, NULL, 0, 0, 0);
    end = (int64_t)split;
    uint64_t run = count_lagged(&pieces, shape, halves, 0, lag, NULL, 0, 0, 1), reach = (shape->width - 1) * lag;
    size_t held = run < reach ? run : reach;
    uint16_t *earlier = malloc(held * sizeof *earlier);
    EACH(k, held) earlier[k] = codes[split - held + k];
    begin = end, end = (int64_t)size;
    count_lagged(&pieces, shape, halves, 0, lag, earlier, held, run, 0);
    assert(!memcmp(whole, halves, cells * 8));
    free(codes), free(plain), free(phased), free(halves), free(earlier);
}

static void long_memory(const uint8_t *data, size_t size, size_t states)
{
    size_t middles = size / 8 / states / states, contexts = middles * states, cells = contexts * states;
    if (!middles)
        return;
    double *matrix = copy(data, 8 * cells), *shares = copy(data, 8 * contexts), *later = malloc(8 * contexts);
    step_shares(matrix, states, middles, shares, later);
    float *values = copy(data, 4 * cells), *rewards = copy(data, 4 * states * states), *before = malloc(4 * cells);
    step_values(values, states, middles, values, rewards, before);
    free(matrix), free(shares), free(later), free(values), free(rewards), free(before);
}

static void words(const uint8_t *data, size_t size, uint8_t choice)
{
    static const char text[] = "a\nb\n\n\"a\"\na long word one\n";
    static const uint16_t values[] = {0, 1, 2, 3, 4};
    Words known = {(const uint8_t *)text, values, sizeof text - 1, 5};
    uint16_t *codes = malloc(2 * size * sizeof *codes);
    assert(code_words(data, size, &known, choice & 8 ? '\n' : ',', choice & 16 ? 9 : -1, codes) <= (ptrdiff_t)(2 * size));
    free(codes);
}

static void tables(const uint8_t *data, size_t size, uint8_t choice)
{
    RowShape shape = {",; \t"[choice % 4], 1 + choice / 4 % 3, 0, (const uint8_t *)"id", choice & 64 ? 2 : 0};
    int32_t *edges = malloc((size + 1) * sizeof *edges);
    ptrdiff_t rows = split_rows(data, size, &shape, edges);
    Vocabulary *known = new_vocabulary();
    if (rows < 0) { /* then any edges at all, which must be refused or stay within the data */
        memcpy(edges, data, size);
        rows = size < 4 ? -1 : (ptrdiff_t)((size / 4 - 1) / shape.width);
    }
    if (rows >= 0) {
        edges = realloc(edges, ((size_t)rows * shape.width + 1) * sizeof *edges);
        TableCells table = {data, edges, size, (size_t)rows, shape.width};
        int32_t *codes = malloc(2 * (size_t)rows * sizeof *codes);
        int64_t *remainders = malloc((size_t)rows * sizeof *remainders);
        encode_cells(known, &table, (const int64_t[]){0, (int64_t)shape.width - 1}, 2, codes);
        for (const char *form = ":0.,"; *form; form++)
            encode_times(known, &table, shape.width - 1, (uint8_t)*form, codes, remainders);
        free(codes), free(remainders);
    }
    free_vocabulary(known), free(edges);
    size_t length = 1 + choice % 20, count = size / length;
    int32_t *codes = malloc(count * sizeof *codes);
    encode_items(known = new_vocabulary(), data, count, length, codes);
    for (size_t k = 1; k < count; k++)
        assert((codes[k] == codes[k - 1]) == !memcmp(data + k * length, data + (k - 1) * length, length));
    free_vocabulary(known), free(codes);
}

static void pairs_and_samples(const uint8_t *data, size_t size, uint32_t states)
{
    Planes planes = {copy(data, size), states, size / 8 / states / 2};
    int64_t first = 0, second = 1, tables[2][36], limits[25 * 4];
    for (int vector = 0; vector < 2; vector++) {
        choose_avx2(vector);
        pair_tables(&planes, &first, &second, 1, tables[vector]);
    }
    assert(!memcmp(tables[0], tables[1], states * states * sizeof **tables));
    for (size_t k = 0; k < 100; k++)
        limits[k] = (int64_t)(k % (states - 1) + (k / (states - 1) & 1)) * (1ll << 32) / (states - 1);
    uint16_t *codes[2];
    Shape shape;
    make_shape(&shape, states, 1 + size % 2);
    size_t phases = shape.width == 1 ? 1 + data[0] % 3 : 1;
    for (int vector = 0; vector < 2; vector++) {
        choose_avx2(vector);
        codes[vector] = calloc(shape.width + size / 4, sizeof **codes);
        sample_chain((const uint32_t *)planes.bits, size / 4, limits, &shape, phases, phases - 1,
                     codes[vector] + shape.width);
    }
    assert(!memcmp(codes[0], codes[1], (shape.width + size / 4) * sizeof **codes));
    free(codes[0]), free(codes[1]), free((void *)planes.bits);
}

static void letters(const uint8_t *data, size_t size, size_t line)
{
    static const uint8_t names[256] = "ACGT";
    size_t count = size / 2, column = size % line;
    uint16_t *codes = copy(data, 2 * count);
    uint8_t *text = malloc(count + (column + count) / line);
    spell(codes, count, names, column, line, text);
    free(codes), free(text);
}

static void neighbours(const uint8_t *data, size_t size, size_t count)
{
    if (size < 8 * count * count)
        return;
    double *distances = copy(data, 8 * count * count), *sums = copy(data, 8 * count);
    RowBound *bounds = copy(data, 16 * count);
    size_t place = closest_pair(distances, count, sums, count, bounds);
    assert(place / count < place % count);
    int64_t *places = copy(data, 8 * count), *previous = copy(data, 16 * count);
    for (size_t k = 0; k < count; k++)
        places[k] = (int64_t)k;
    partition(&(Grid){distances, places, count, count, count}, 1, 1, 1 + data[0] % 2, &bounds->least, previous);
    parse_counts(data, size, places, count);
    free(distances), free(sums), free(bounds), free(places), free(previous);
}

static void rows_of_text(const uint8_t *data, size_t size, uint8_t choice)
{
    uint8_t *name = malloc(copy_name(data, size, choice % size, NULL)), *out = malloc(choice);
    copy_name(data, size, choice % size, name);
    int64_t cursors[] = {0, (int64_t)size / 2};
    Pattern pattern = {(const uint8_t *)"ab", (const uint8_t *)",\n", (const int64_t[]){2, 0, 0, 0, 1, 1}, 2};
    assert(weave(&pattern, data, size, cursors, 1 + choice % 7, out, choice) <= choice);
    free(name), free(out);
}

/* Mostly probabilities, and now and then any bits at all. */
static double *numbers(const uint8_t *data, size_t size, size_t count)
{
    size_t at = count * data[0];
    double *values = malloc(count * sizeof *values);
    EACH(k, count) {
        values[k] = data[at %= size] / 255.0;
        if (data[at] == 255 && at + 9 <= size)
            memcpy(values + k, data + at + 1, 8);
        at++;
    }
    return values;
}

static void algebra(const uint8_t *data, size_t size, uint8_t choice)
{
    size_t n = 1 + choice % SMALL, q = 1 + data[0] % SMALL, height = q + size % (MOST_CONSTRAINTS + SMALL - q + 1);
    size_t constraints = size % (MOST_CONSTRAINTS + 1), last = data[size - 1];
    Terms terms = {n, 1 + last % MOST_STEPS, last >> 2 & 1, last >> 3 & 1, last >> 4 & 1};
    size_t counts[] = {n * n, n * n, n, n * q, q * height, q * q, count_weights(&terms), q * n * n, q, constraints, q * constraints};
    enum { MATRIX, SQUARE, VECTOR, RIGHT, COLUMNS, HESSIAN, WEIGHTS, SLOPES, THETA, OFFSETS, NORMALS, ALL };
    double *x[ALL];
    EACH(k, ALL) x[k] = numbers(data, size, counts[k]);
    invert(n, x[MATRIX], x[SQUARE]);
    solve_definite(n, x[MATRIX], q, x[RIGHT]);
    eigenvectors(n, x[MATRIX], x[VECTOR], x[SQUARE]);
    inverse_triangle(q, height, x[COLUMNS], x[HESSIAN]);
    equilibrium(n, x[MATRIX], x[VECTOR]);
    objective_value(&terms, x[WEIGHTS], x[MATRIX]);
    Affine model = {q, constraints, x[MATRIX], x[SLOPES], x[OFFSETS], x[NORMALS]};
    newton_steps(&terms, x[WEIGHTS], &model, (NewtonRule){3, 0.6, 1e-9}, x[THETA], x[HESSIAN]);
    objective_derivatives(&terms, x[WEIGHTS], x[MATRIX], q, x[SLOPES], x[SQUARE], x[THETA], x[HESSIAN]);
    EACH(k, ALL) free(x[k]);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size)
{
    if (size < 2)
        return 0;
    uint8_t choice = input[0], *data = copy(input + 1, --size), *out = malloc(size);
    Shape shape;
    size_t length = choice == 254 ? make_shape(&shape, 4, 10) : make_shape(&shape, 2 + choice % 4, 1 + choice / 4 % 6);
    int64_t *portable = scan_and_count(data, size, &shape, length, 0);
    int64_t *vector = scan_and_count(data, size, &shape, length, 1);
    assert(!memcmp(portable, vector, length * sizeof *vector));
    int problem;
    Scan done = strip_fastq(data, size, out, &problem);
    assert(done.read <= size && done.written <= done.read);
    if (choice != 254) /* too slow on a million cells */
        phases_and_lags(data, size, &shape, length);
    long_memory(data, size, shape.states);
    words(data, size, choice);
    tables(data, size, choice);
    letters(data, size, 1 + choice);
    neighbours(data, size, 2 + choice % 9);
    pairs_and_samples(data, size, shape.states);
    rows_of_text(data, size, choice);
    algebra(data, size, choice);
    free(data), free(out), free(portable), free(vector);
    return 0;
}
