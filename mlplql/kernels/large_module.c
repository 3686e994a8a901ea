/* The Python bindings of the kernels for very large tables, and for cutting. */
#include "module.h"

#include "kernels.h"

static PyObject *py_parse_counts(PyObject *self, PyObject *args)
{
    Py_buffer text, counts;
    int whole;
    if (!PyArg_ParseTuple(args, "y*w*", &text, &counts))
        return NULL;
    Py_BEGIN_ALLOW_THREADS
    whole = parse_counts(text.buf, (size_t)text.len, counts.buf, (size_t)counts.len / 8);
    Py_END_ALLOW_THREADS
    RELEASE(&text, &counts);
    return PyBool_FromLong(whole);
}

static PyObject *py_step_shares(PyObject *self, PyObject *args)
{
    Py_buffer matrix, shares, out;
    if (!PyArg_ParseTuple(args, "y*y*w*", &matrix, &shares, &out))
        return NULL;
    size_t contexts = (size_t)shares.len / 8, states = contexts ? (size_t)matrix.len / 8 / contexts : 0;
    int fits = states && contexts % states == 0 && out.len == shares.len;
    if (fits) {
        Py_BEGIN_ALLOW_THREADS
        step_shares(matrix.buf, states, contexts / states, shares.buf, out.buf);
        Py_END_ALLOW_THREADS
    }
    RELEASE(&matrix, &shares, &out);
    return fits ? Py_NewRef(Py_None) : misfit();
}

static PyObject *py_step_values(PyObject *self, PyObject *args)
{
    Py_buffer matrix, values, rewards, out;
    unsigned int states;
    if (!PyArg_ParseTuple(args, "y*Iy*y*w*", &matrix, &states, &values, &rewards, &out))
        return NULL;
    size_t square = (size_t)states * states;
    int fits = states && (size_t)rewards.len / 4 == square && values.len == matrix.len && out.len == matrix.len;
    if (fits) {
        Py_BEGIN_ALLOW_THREADS
        step_values(matrix.buf, states, (size_t)matrix.len / 4 / square, values.buf, rewards.buf, out.buf);
        Py_END_ALLOW_THREADS
    }
    RELEASE(&matrix, &values, &rewards, &out);
    return fits ? Py_NewRef(Py_None) : misfit();
}

static PyObject *py_partition(PyObject *self, PyObject *args)
{
    Py_buffer counts, places, best, previous;
    unsigned int states;
    long long least;
    double penalty;
    if (!PyArg_ParseTuple(args, "y*y*ILdw*w*", &counts, &places, &states, &least, &penalty, &best, &previous))
        return NULL;
    size_t points = (size_t)places.len / 8, layers = points ? (size_t)best.len / 8 / points : 0;
    Grid grid = {counts.buf, places.buf, points, points ? (size_t)counts.len / 8 / points : 0, states};
    int fits = layers && states && grid.cells % states == 0 && previous.len == best.len, failed = 0;
    if (fits) {
        Py_BEGIN_ALLOW_THREADS
        failed = partition(&grid, least, penalty, layers, best.buf, previous.buf);
        Py_END_ALLOW_THREADS
    }
    RELEASE(&counts, &places, &best, &previous);
    return !fits ? misfit() : failed ? PyErr_NoMemory() : Py_NewRef(Py_None);
}

static PyMethodDef methods[] = {
    {"parse_counts", py_parse_counts, METH_VARARGS, NULL},
    {"step_shares", py_step_shares, METH_VARARGS, NULL},
    {"step_values", py_step_values, METH_VARARGS, NULL},
    {"partition", py_partition, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

int add_large(PyObject *module)
{
    return PyModule_AddFunctions(module, methods);
}
