/* Python's door to table.c. A vocabulary serves one thread at a time. */
#include "module.h"

#include "table.h"

static const char VOCABULARY[] = "mlplql vocabulary";

static PyObject *py_split_rows(PyObject *self, PyObject *args)
{
    Py_buffer data, heading, edges;
    Py_ssize_t width, probe, rows = -1;
    uint8_t separator;
    if (!PyArg_ParseTuple(args, "y*bnny*w*", &data, &separator, &width, &probe, &heading, &edges))
        return NULL;
    int fits = data.len < INT32_MAX && edges.len / 4 > data.len && probe >= 0 && probe < width;
    if (fits) {
        RowShape shape = {separator, width, probe, heading.buf, heading.len};
        Py_BEGIN_ALLOW_THREADS
        rows = split_rows(data.buf, data.len, &shape, edges.buf);
        Py_END_ALLOW_THREADS
    }
    RELEASE(&data, &heading, &edges);
    return fits ? PyLong_FromSsize_t(rows) : misfit();
}

static void release_vocabulary(PyObject *capsule)
{
    free_vocabulary(PyCapsule_GetPointer(capsule, VOCABULARY));
}

static PyObject *py_new_vocabulary(PyObject *self, PyObject *unused)
{
    Vocabulary *known = new_vocabulary();
    PyObject *capsule = known ? PyCapsule_New(known, VOCABULARY, release_vocabulary) : PyErr_NoMemory();
    if (known && !capsule)
        free_vocabulary(known);
    return capsule;
}

static int as_vocabulary(PyObject *capsule, void *known)
{
    return (*(Vocabulary **)known = PyCapsule_GetPointer(capsule, VOCABULARY)) != NULL;
}

static PyObject *new_words(const Vocabulary *known, size_t before, int problem)
{
    if (problem)
        return problem == NO_MEMORY ? PyErr_NoMemory() : misfit();
    return PyBytes_FromStringAndSize(known->text ? (char *)known->text + before : "", known->size - before);
}

static PyObject *py_encode_cells(PyObject *self, PyObject *args)
{
    Vocabulary *known;
    Py_buffer data, edges, columns, codes;
    Py_ssize_t width;
    if (!PyArg_ParseTuple(args, "O&y*y*ny*w*", as_vocabulary, &known, &data, &edges, &width, &columns, &codes))
        return NULL;
    const int64_t *column = columns.buf;
    const Py_ssize_t count = columns.len / 8, rows = width > 0 ? (edges.len / 4 - 1) / width : -1;
    const size_t before = known->size;
    int problem = rows >= 0 && count > 0 && codes.len / 4 / count >= rows ? 0 : BAD_EDGES;
    for (Py_ssize_t k = 0; !problem && k < count; k++)
        problem = column[k] >= 0 && column[k] < width ? 0 : BAD_EDGES;
    if (!problem) {
        TableCells table = {data.buf, edges.buf, data.len, rows, width};
        Py_BEGIN_ALLOW_THREADS
        problem = encode_cells(known, &table, column, count, codes.buf);
        Py_END_ALLOW_THREADS
    }
    RELEASE(&data, &edges, &columns, &codes);
    return new_words(known, before, problem);
}

static PyObject *py_encode_times(PyObject *self, PyObject *args)
{
    Vocabulary *known;
    Py_buffer data, edges, codes, remainders;
    Py_ssize_t width, column;
    uint8_t form;
    if (!PyArg_ParseTuple(args, "O&y*y*nnbw*w*", as_vocabulary, &known, &data, &edges, &width, &column, &form,
                          &codes, &remainders))
        return NULL;
    const Py_ssize_t rows = width > 0 ? (edges.len / 4 - 1) / width : -1;
    const size_t before = known->size;
    int problem = BAD_EDGES;
    if (rows >= 0 && column >= 0 && column < width && codes.len / 4 >= rows && remainders.len / 8 >= rows) {
        TableCells table = {data.buf, edges.buf, data.len, rows, width};
        Py_BEGIN_ALLOW_THREADS
        problem = encode_times(known, &table, column, form, codes.buf, remainders.buf);
        Py_END_ALLOW_THREADS
    }
    RELEASE(&data, &edges, &codes, &remainders);
    return new_words(known, before, problem);
}

static PyObject *py_number_items(PyObject *self, PyObject *args)
{
    Py_buffer data, codes;
    Py_ssize_t length;
    if (!PyArg_ParseTuple(args, "y*nw*", &data, &length, &codes))
        return NULL;
    int problem = BAD_EDGES;
    if (length > 0 && codes.len / 4 >= data.len / length) {
        Py_BEGIN_ALLOW_THREADS
        Vocabulary *known = new_vocabulary();
        problem = known ? encode_items(known, data.buf, data.len / length, length, codes.buf) : NO_MEMORY;
        if (known)
            free_vocabulary(known);
        Py_END_ALLOW_THREADS
    }
    RELEASE(&data, &codes);
    return problem == NO_MEMORY ? PyErr_NoMemory() : problem ? misfit() : Py_NewRef(Py_None);
}

static PyMethodDef methods[] = {
    {"split_rows", py_split_rows, METH_VARARGS, NULL},
    {"new_vocabulary", py_new_vocabulary, METH_NOARGS, NULL},
    {"encode_cells", py_encode_cells, METH_VARARGS, NULL},
    {"encode_times", py_encode_times, METH_VARARGS, NULL},
    {"number_items", py_number_items, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

int add_tables(PyObject *module)
{
    return PyModule_AddFunctions(module, methods);
}
