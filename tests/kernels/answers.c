/* Runs every kernel on pseudo-random input and prints a checksum of each one's answer.
 * With an argument it uses the vector instructions, where there are any. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "algebra.h"
#include "kernels.h"
#include "table.h"

enum { SIZE = 1 << 18 };

static uint32_t draw(void)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(state >> 32);
}

static void show(const char *name, const void *data, size_t size)
{
    uint64_t sum = size;
    for (size_t k = 0; k < size; k++)
        sum = sum * 1099511628211u + ((const uint8_t *)data)[k];
    printf("%s %llu\n", name, (unsigned long long)sum);
}

static uint8_t text[SIZE], codes[SIZE], letters[2 * SIZE];
static uint16_t wide[2 * SIZE];
static uint32_t draws[SIZE];
static uint64_t bits[SIZE];
static double numbers[SIZE];

static void reading(void)
{
    uint8_t classes[256];
    memset(classes, SKIP, sizeof classes);
    for (int k = 0; k < 4; k++)
        classes[(int)"ACGT"[k]] = classes[(int)"acgt"[k]] = (uint8_t)k;
    classes['\n'] = SPACE, classes['>'] = HEADER;
    for (size_t k = 0; k < SIZE; k++)
        text[k] = k % 61 == 60 ? '\n' : k % 61000 == 0 ? '>' : draw() % 3000 ? "ACGTacgt"[draw() % 8] : 0xC3;
    int64_t marks[2 * 8] = {0};
    Scan at = scan_fasta(text, SIZE, classes, codes, marks, 8, (Scan){0, 0, 0, 0});
    show("scan", codes, at.written);
    for (uint32_t width = 1; width <= 8; width++) {
        Shape shape;
        size_t cells = make_shape(&shape, 4, width);
        int64_t *row = calloc(3 * cells, sizeof *row), windows[2] = {0};
        int64_t begins[] = {0, marks[2]}, ends[] = {marks[2], (int64_t)at.written};
        Pieces pieces = {codes, 0, begins, ends, 2};
        count_pieces(&pieces, &shape, row, 0, (Carry){0, 0}, 0, NULL);
        show("count", row, cells * sizeof *row);
        count_lagged(&pieces, &shape, row, 0, 3, NULL, 0, 0, 0);
        show("lagged", row, cells * sizeof *row);
        count_phased(&pieces, &shape, row, cells, 3, 1, (Carry){0, 0}, 0);
        show("phased", row, 3 * cells * sizeof *row);
        double sums[2 * 3] = {0};
        score_pieces(&pieces, &shape, numbers, 3, 1, 0, sums, windows);
        show("score", sums, sizeof sums);
        free(row);
    }
    static const char fastq[] = "@a\nAC\nGT\n+\n@III\n@b\nA\n+\nI\n", words[] = "dry\nw\303\251t\n";
    int problem;
    show("fastq", letters, strip_fastq((const uint8_t *)fastq, sizeof fastq - 1, letters, &problem).written);
    static const char text[] = "dry,w\303\251t\ndry\n";
    Words known = {(const uint8_t *)words, (const uint16_t[]){0, 1}, sizeof words - 1, 2};
    ptrdiff_t found = code_words((const uint8_t *)text, sizeof text - 1, &known, ',', 7, wide);
    show("words", wide, 2 * (size_t)(found + 1));
}

static void tables(void)
{
    static const char text[] = "1.5,w\303\251t,2024-03-01 10:31:07.25\n-2e3,\"dry, or nearly\",11:05\n7,w\303\251t,x\n";
    int32_t edges[sizeof text] = {0}, numbers[3];
    int64_t remainders[3];
    ptrdiff_t rows = split_rows((const uint8_t *)text, sizeof text - 1, &(RowShape){',', 3, 0, (const uint8_t *)"h", 1}, edges);
    show("edges", edges, sizeof edges);
    TableCells table = {(const uint8_t *)text, edges, sizeof text - 1, (size_t)rows, 3};
    Vocabulary *known = new_vocabulary();
    encode_cells(known, &table, (const int64_t[]){1}, 1, numbers);
    show("cells", numbers, sizeof numbers);
    encode_times(known, &table, 0, '.', numbers, remainders);
    show("fractions", remainders, sizeof remainders);
    encode_times(known, &table, 2, ':', numbers, remainders);
    show("clocks", remainders, sizeof remainders);
    show("stems", known->text, known->size);
    parse_counts((const uint8_t *)"0,12,99999999999", 16, remainders, 3);
    show("counts", remainders, sizeof remainders);
    free_vocabulary(known);
}

static void drawing(void)
{
    for (uint32_t states = 2; states <= 5; states++) {
        int64_t limits[25 * 4];
        for (size_t k = 0; k < 100; k++)
            limits[k] = (int64_t)(k % (states - 1) * 4 + 1 + draw() % 4) * (1ll << 30) / states;
        Shape shape;
        make_shape(&shape, states, 1 + states % 2);
        memset(wide, 0, sizeof wide);
        sample_chain(draws, SIZE, limits, &shape, 1, 0, wide + shape.width);
        spell(wide, SIZE, (const uint8_t[256]){"ACGTN"}, 7, 60, letters);
        show("sample", letters, SIZE);
    }
}

static void large(size_t states)
{
    enum { POINTS = 200, MIDDLES = 300, MOST = 25 * MIDDLES };
    static double shares[MOST], counts[25 * POINTS];
    static float rough[MOST], values[MOST];
    step_shares(numbers, states, MIDDLES, numbers + MOST, shares), show("shares", shares, sizeof shares);
    EACH(k, MOST) rough[k] = (float)numbers[k];
    step_values(rough, states, MIDDLES, rough, rough, values), show("values", values, sizeof values);
    size_t cells = states * states;
    int64_t places[POINTS], previous[POINTS];
    EACH(k, POINTS) places[k] = (int64_t)k;
    EACH(k, cells * POINTS) counts[k] = k < cells ? 0 : counts[k - cells] + draw() % (k / cells / 50 == k % states ? 40 : 9);
    partition(&(Grid){counts, places, POINTS, cells, states}, 2, 40, 1, shares, previous);
    show("cuts", previous, sizeof previous);
}

static void fitting(size_t n)
{
    enum { Q = 3 };
    double matrix[SMALL * SMALL], square[SMALL * SMALL], vector[SMALL], theta[Q] = {0}, hessian[Q * Q];
    double slopes[Q * SMALL * SMALL] = {0}, normals[Q] = {1, 1, 1}, offset = 1;
    EACH(k, n * n) matrix[k] = 1.0 / n + (k % n == k / n ? 0.05 : 0) - (k % n == (k / n + 1) % n ? 0.05 : 0);
    EACH(j, Q) slopes[j * n * n + j * n] = 1, slopes[j * n * n + j * n + 1] = -1;
    invert(n, numbers, square), show("inverse", square, n * n * 8);
    inverse_triangle(n, 20, numbers, square), show("triangle", square, n * n * 8);
    Terms terms = {n, 2, 1, 0, 0};
    objective_derivatives(&terms, numbers, matrix, Q, slopes, square, vector, hessian);
    show("derivatives", hessian, sizeof hessian);
    eigenvectors(Q, hessian, vector, square), show("axes", square, sizeof hessian);
    float value = (float)objective_value(&terms, numbers, matrix); /* each library rounds log its own way */
    show("value", &value, sizeof value);
    Affine model = {Q, 1, matrix, slopes, &offset, normals};
    newton_steps(&terms, numbers, &model, (NewtonRule){1, 0.6, 1e-9}, theta, hessian);
    show("newton", theta, sizeof theta);
    equilibrium(n, numbers, vector), show("equilibrium", vector, n * 8);
}

int main(int count, char **arguments)
{
    choose_avx2(count > 1);
    for (size_t k = 0; k < SIZE; k++) {
        draws[k] = draw();
        bits[k] = (uint64_t)draw() << 32 | draws[k];
        numbers[k] = draws[k] / 1e9;
    }
    reading();
    tables();
    drawing();
    large(4), large(5);
    fitting(4), fitting(5);
    int64_t firsts[] = {0, 5}, seconds[] = {3, 1}, tables[2 * 25];
    pair_tables(&(Planes){bits, 5, 200}, firsts, seconds, 2, tables);
    show("pairs", tables, sizeof tables);
    RowBound bounds[250];
    for (size_t k = 0; k < 250; k++)
        bounds[k] = (RowBound){-1.0 / 0.0, 0};
    size_t place = closest_pair(numbers, 300, numbers + 1000, 250, bounds);
    show("closest", &place, sizeof place);
    return 0;
}
