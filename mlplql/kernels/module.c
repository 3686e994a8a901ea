/* Python's door to the kernels: check every size, then run without the GIL. */
#include "module.h"

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "kernels.h"

static PyObject *py_scan_fasta(PyObject *self, PyObject *args)
{
    Py_buffer data, classes, codes, marks;
    Py_ssize_t read, written, records;
    if (!PyArg_ParseTuple(args, "y*y*w*w*nnn", &data, &classes, &codes, &marks, &read, &written,
                          &records))
        return NULL;
    Py_ssize_t room = marks.len / 16;
    int fits = classes.len == 256 && read >= 0 && read <= data.len && written >= 0 &&
               codes.len - written >= data.len - read && records >= 0 && records <= room;
    Scan at = {read, written, records, 0};
    if (fits) {
        Py_BEGIN_ALLOW_THREADS
        at = scan_fasta(data.buf, data.len, classes.buf, codes.buf, marks.buf, room, at);
        Py_END_ALLOW_THREADS
    }
    RELEASE(&data, &classes, &codes, &marks);
    return fits ? Py_BuildValue("nnnn", at.read, at.written, at.records, at.lines) : misfit();
}

static PyObject *py_strip_fastq(PyObject *self, PyObject *args)
{
    Py_buffer data;
    if (!PyArg_ParseTuple(args, "y*", &data))
        return NULL;
    PyObject *result = NULL;
    uint8_t *out = PyMem_Malloc(data.len + 1);
    if (out) {
        int problem;
        Scan done;
        Py_BEGIN_ALLOW_THREADS
        done = strip_fastq(data.buf, data.len, out, &problem);
        Py_END_ALLOW_THREADS
        result = Py_BuildValue("y#nni", out, done.written, done.read, done.lines, problem);
    }
    PyMem_Free(out);
    RELEASE(&data);
    return out ? result : PyErr_NoMemory();
}

static PyObject *py_code_words(PyObject *self, PyObject *args)
{
    Py_buffer data, text, known, codes;
    uint8_t separator;
    int line_code;
    if (!PyArg_ParseTuple(args, "y*y*y*biw*", &data, &text, &known, &separator, &line_code, &codes))
        return NULL;
    int fits = codes.len / 4 >= data.len;
    Py_ssize_t written = 0;
    if (fits) {
        Words words = {text.buf, known.buf, text.len, known.len / 2};
        Py_BEGIN_ALLOW_THREADS
        written = code_words(data.buf, data.len, &words, separator, line_code, codes.buf);
        Py_END_ALLOW_THREADS
    }
    RELEASE(&data, &text, &known, &codes);
    return fits ? PyLong_FromSsize_t(written) : misfit();
}

static int lie_within(const int64_t *begin, const int64_t *end, Py_ssize_t pieces, Py_ssize_t size)
{
    for (Py_ssize_t k = 0; k < pieces; k++)
        if (begin[k] < 0 || begin[k] > end[k] || end[k] > size)
            return 0;
    return 1;
}

static int may_carry(const Shape *shape, Carry at)
{
    uint64_t level = at.run < shape->width ? at.run : shape->width;
    return at.index < (level ? shape->offsets[level + 1] - shape->offsets[level] : 1);
}

static PyObject *py_count(PyObject *self, PyObject *args)
{
    Py_buffer codes, begins, ends, table, low = {0};
    unsigned int states, width;
    unsigned long long index, run;
    int separate, keep_open;
    if (!PyArg_ParseTuple(args, "y*y*y*IIw*p(KK)p|w*", &codes, &begins, &ends, &states, &width, &table,
                          &separate, &index, &run, &keep_open, &low))
        return NULL;
    Shape shape;
    uint64_t stride = make_shape(&shape, states, width);
    const int64_t *begin = begins.buf, *end = ends.buf;
    Py_ssize_t pieces = begins.len / 8, step = codes.itemsize;
    int fits = stride && (step == 1 || step == 2) && ends.len == begins.len && run <= LONG_RUN &&
               (uint64_t)table.len / 8 / stride >= (uint64_t)(separate ? pieces : 1) &&
               (!low.len || (!separate && (uint64_t)low.len == shape.cells));
    Carry at = {index, run};
    fits = fits && may_carry(&shape, at) && lie_within(begin, end, pieces, codes.len / step);
    if (fits) {
        Py_BEGIN_ALLOW_THREADS
        Pieces parts = {codes.buf, step == 2, begin, end, pieces};
        at = count_pieces(&parts, &shape, table.buf, separate ? stride : 0, at, keep_open,
                          low.len ? low.buf : NULL);
        Py_END_ALLOW_THREADS
    }
    RELEASE(&codes, &begins, &ends, &table, &low);
    return fits ? Py_BuildValue("KK", (unsigned long long)at.index, (unsigned long long)at.run)
                : misfit();
}

static PyObject *py_count_lagged(PyObject *self, PyObject *args)
{
    Py_buffer codes, begins, ends, table, earlier;
    unsigned int states, width, lag;
    unsigned long long run;
    int separate, keep_open;
    if (!PyArg_ParseTuple(args, "y*y*y*IIIw*py*Kp", &codes, &begins, &ends, &states, &width, &lag, &table,
                          &separate, &earlier, &run, &keep_open))
        return NULL;
    Shape shape;
    uint64_t stride = make_shape(&shape, states, width), reach = (uint64_t)(width - 1) * lag;
    const int64_t *begin = begins.buf, *end = ends.buf;
    const uint16_t *before = earlier.buf;
    Py_ssize_t pieces = begins.len / 8, step = codes.itemsize, held = earlier.len / 2;
    int fits = stride && lag && (step == 1 || step == 2) && ends.len == begins.len && run >> 62 == 0 &&
               (uint64_t)table.len / 8 / stride >= (uint64_t)(separate ? pieces : 1) &&
               (uint64_t)held >= (run < reach ? run : reach);
    fits = fits && lie_within(begin, end, pieces, codes.len / step);
    for (Py_ssize_t k = 0; fits && k < held; k++)
        fits = before[k] < states;
    if (fits) {
        Py_BEGIN_ALLOW_THREADS
        Pieces parts = {codes.buf, step == 2, begin, end, pieces};
        run = count_lagged(&parts, &shape, table.buf, separate ? stride : 0, lag, before, held, run, keep_open);
        Py_END_ALLOW_THREADS
    }
    RELEASE(&codes, &begins, &ends, &table, &earlier);
    return fits ? PyLong_FromUnsignedLongLong(run) : misfit();
}

static PyObject *py_count_phased(PyObject *self, PyObject *args)
{
    Py_buffer codes, begins, ends, table;
    unsigned int states, width, phase;
    unsigned long long index, run;
    int keep_open;
    if (!PyArg_ParseTuple(args, "y*y*y*IIw*I(KK)p", &codes, &begins, &ends, &states, &width, &table, &phase,
                          &index, &run, &keep_open))
        return NULL;
    Shape shape;
    uint64_t stride = make_shape(&shape, states, width), phases = stride ? (uint64_t)table.len / 8 / stride : 0;
    Pieces parts = {codes.buf, codes.itemsize == 2, begins.buf, ends.buf, (size_t)begins.len / 8};
    Carry at = {index, run};
    int fits = phase < phases && (codes.itemsize == 1 || parts.wide) && ends.len == begins.len &&
               run <= LONG_RUN && may_carry(&shape, at) &&
               lie_within(parts.begins, parts.ends, begins.len / 8, codes.len / codes.itemsize);
    if (fits) {
        Py_BEGIN_ALLOW_THREADS
        at = count_phased(&parts, &shape, table.buf, stride, phases, phase, at, keep_open);
        Py_END_ALLOW_THREADS
    }
    RELEASE(&codes, &begins, &ends, &table);
    return fits ? Py_BuildValue("KK", (unsigned long long)at.index, (unsigned long long)at.run)
                : misfit();
}

static PyObject *py_score(PyObject *self, PyObject *args)
{
    Py_buffer codes, begins, ends, table, sums, windows;
    unsigned int states, width, phases = 1, phase = 0;
    if (!PyArg_ParseTuple(args, "y*y*y*IIy*w*w*|II", &codes, &begins, &ends, &states, &width, &table,
                          &sums, &windows, &phases, &phase))
        return NULL;
    Shape shape;
    const int64_t *begin = begins.buf, *end = ends.buf;
    Py_ssize_t pieces = begins.len / 8, step = codes.itemsize;
    int fits = make_shape(&shape, states, width) && (step == 1 || step == 2) &&
               ends.len == begins.len && windows.len == begins.len && phase < phases;
    size_t chains = fits ? (size_t)table.len / 8 / shape.cells : 0;
    fits = fits && chains && (size_t)sums.len / 8 / chains >= (size_t)pieces;
    fits = fits && lie_within(begin, end, pieces, codes.len / step);
    if (fits) {
        Py_BEGIN_ALLOW_THREADS
        Pieces parts = {codes.buf, step == 2, begin, end, pieces};
        score_pieces(&parts, &shape, table.buf, chains, phases, phase, sums.buf, windows.buf);
        Py_END_ALLOW_THREADS
    }
    RELEASE(&codes, &begins, &ends, &table, &sums, &windows);
    return fits ? Py_NewRef(Py_None) : misfit();
}

static PyObject *py_sample(PyObject *self, PyObject *args)
{
    Py_buffer draws, limits, codes, begins, ends;
    unsigned int states, memory, phases = 1, phase = 0;
    if (!PyArg_ParseTuple(args, "y*y*IIw*y*y*|II", &draws, &limits, &states, &memory, &codes, &begins, &ends,
                          &phases, &phase))
        return NULL;
    Shape shape;
    const int64_t *begin = begins.buf, *end = ends.buf;
    const uint32_t *draw = draws.buf;
    uint16_t *code = codes.buf;
    Py_ssize_t left = draws.len / 4;
    int fits = states > 1 && make_shape(&shape, states, memory) && ends.len == begins.len &&
               codes.itemsize == 2 && phase < phases &&
               (uint64_t)limits.len / 8 / phases == shape.cells * (states - 1);
    Py_BEGIN_ALLOW_THREADS
    for (Py_ssize_t k = 0; fits && k < begins.len / 8; k++) {
        fits = begin[k] >= memory && begin[k] <= end[k] && end[k] <= codes.len / 2 &&
               (left -= end[k] - begin[k]) >= 0;
        for (unsigned int back = 1; fits && back <= memory; back++)
            fits = code[begin[k] - back] < states;
        if (fits) {
            sample_chain(draw, (size_t)(end[k] - begin[k]), limits.buf, &shape, phases, phase, code + begin[k]);
            draw += end[k] - begin[k];
        }
    }
    Py_END_ALLOW_THREADS
    RELEASE(&draws, &limits, &codes, &begins, &ends);
    return fits ? Py_NewRef(Py_None) : misfit();
}

static PyObject *py_spell(PyObject *self, PyObject *args)
{
    Py_buffer codes, letters;
    Py_ssize_t column, line;
    if (!PyArg_ParseTuple(args, "y*y*nn", &codes, &letters, &column, &line))
        return NULL;
    size_t size = (size_t)codes.len / 2;
    int fits = codes.itemsize == 2 && letters.len == 256 && column >= 0 && column < line;
    PyObject *text = fits ? PyBytes_FromStringAndSize(NULL, size + (column + size) / line) : misfit();
    if (text) {
        uint8_t *out = (uint8_t *)PyBytes_AsString(text);
        Py_BEGIN_ALLOW_THREADS
        spell(codes.buf, size, letters.buf, column, line, out);
        Py_END_ALLOW_THREADS
    }
    RELEASE(&codes, &letters);
    return text;
}

static PyObject *py_pair_tables(PyObject *self, PyObject *args)
{
    Py_buffer bits, firsts, seconds, tables;
    Py_ssize_t states, words;
    if (!PyArg_ParseTuple(args, "y*nny*y*w*", &bits, &states, &words, &firsts, &seconds, &tables))
        return NULL;
    const int64_t *first = firsts.buf, *second = seconds.buf;
    Py_ssize_t pairs = firsts.len / 8;
    int fits = states > 0 && words > 0 && seconds.len == firsts.len &&
               tables.len / 8 / states / states >= pairs;
    uint64_t sequences = fits ? (uint64_t)(bits.len / 8 / states / words) : 0;
    for (Py_ssize_t k = 0; fits && k < pairs; k++)
        fits = (uint64_t)first[k] < sequences && (uint64_t)second[k] < sequences;
    if (fits) {
        Planes planes = {bits.buf, states, words};
        Py_BEGIN_ALLOW_THREADS
        pair_tables(&planes, first, second, pairs, tables.buf);
        Py_END_ALLOW_THREADS
    }
    RELEASE(&bits, &firsts, &seconds, &tables);
    return fits ? Py_NewRef(Py_None) : misfit();
}

static PyObject *py_closest_pair(PyObject *self, PyObject *args)
{
    Py_buffer distances, sums, rows;
    Py_ssize_t stride;
    if (!PyArg_ParseTuple(args, "y*ny*w*", &distances, &stride, &sums, &rows))
        return NULL;
    Py_ssize_t count = sums.len / 8;
    int fits = count > 1 && stride >= count && distances.len / 8 / stride >= count && rows.len / 16 >= count;
    size_t place = 0;
    if (fits) {
        Py_BEGIN_ALLOW_THREADS
        place = closest_pair(distances.buf, stride, sums.buf, count, rows.buf);
        Py_END_ALLOW_THREADS
    }
    RELEASE(&distances, &sums, &rows);
    return fits ? PyLong_FromSize_t(place) : misfit();
}

static PyObject *py_header_names(PyObject *self, PyObject *args)
{
    Py_buffer data, headers;
    if (!PyArg_ParseTuple(args, "y*y*", &data, &headers))
        return NULL;
    const int64_t *header = headers.buf;
    size_t count = (size_t)headers.len / 8, length = count;
    for (size_t k = 0; k < count; k++)
        length += copy_name(data.buf, data.len, header[k], NULL);
    PyObject *names = PyBytes_FromStringAndSize(NULL, length);
    uint8_t *out = names ? (uint8_t *)PyBytes_AsString(names) : NULL;
    for (size_t k = 0; out && k < count; k++) {
        out += copy_name(data.buf, data.len, header[k], out);
        *out++ = '\n';
    }
    RELEASE(&data, &headers);
    return names;
}

static PyObject *py_weave(PyObject *self, PyObject *args)
{
    Py_buffer constants, slots, text, cursors, ends, out;
    Py_ssize_t rows, written = -1;
    if (!PyArg_ParseTuple(args, "y*y*y*w*y*nw*", &constants, &slots, &text, &cursors, &ends, &rows, &out))
        return NULL;
    Pattern pattern = {constants.buf, ends.buf, slots.buf, (size_t)slots.len / 24};
    int64_t left = constants.len;
    int fits = rows >= 0 && cursors.len / 8 == ends.len;
    for (const int64_t *slot = pattern.slots; fits && slot < pattern.slots + 3 * pattern.count; slot += 3)
        fits = slot[0] >= 0 && (left -= slot[0]) >= 0 && slot[1] >= 0 && slot[1] < ends.len;
    if (fits) {
        Py_BEGIN_ALLOW_THREADS
        written = weave(&pattern, text.buf, text.len, cursors.buf, rows, out.buf, out.len);
        Py_END_ALLOW_THREADS
    }
    RELEASE(&constants, &slots, &text, &cursors, &ends, &out);
    return written < 0 ? misfit() : PyLong_FromSsize_t(written);
}

static PyObject *py_vectorise(PyObject *self, PyObject *wanted)
{
    return PyBool_FromLong(choose_avx2(wanted == Py_True));
}

/* glibc hands large blocks back to the system at once, so each new chunk would be paged in anew. */
static PyObject *py_reuse_memory(PyObject *self, PyObject *unused)
{
#ifdef __GLIBC__
    mallopt(M_MMAP_THRESHOLD, 16 << 20);
    mallopt(M_TRIM_THRESHOLD, 64 << 20);
#endif
    return Py_NewRef(Py_None);
}

static PyMethodDef methods[] = {
    {"count_lagged", py_count_lagged, METH_VARARGS, NULL},
    {"count_phased", py_count_phased, METH_VARARGS, NULL},
    {"reuse_memory", py_reuse_memory, METH_NOARGS, NULL},
    {"vectorise", py_vectorise, METH_O, NULL},
    {"scan_fasta", py_scan_fasta, METH_VARARGS, NULL},
    {"strip_fastq", py_strip_fastq, METH_VARARGS, NULL},
    {"code_words", py_code_words, METH_VARARGS, NULL},
    {"count", py_count, METH_VARARGS, NULL},
    {"score", py_score, METH_VARARGS, NULL},
    {"pair_tables", py_pair_tables, METH_VARARGS, NULL},
    {"closest_pair", py_closest_pair, METH_VARARGS, NULL},
    {"header_names", py_header_names, METH_VARARGS, NULL},
    {"weave", py_weave, METH_VARARGS, NULL},
    {"sample", py_sample, METH_VARARGS, NULL},
    {"spell", py_spell, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_native", NULL, 0, methods};

PyMODINIT_FUNC PyInit__native(void)
{
    PyObject *made = PyModule_Create(&module);
    if (made && (add_algebra(made) || add_tables(made) || add_large(made)))
        Py_CLEAR(made);
    return made;
}
