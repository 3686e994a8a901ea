/* What the files of Python bindings share. */
#define Py_LIMITED_API 0x030B0000
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#define RELEASE(...)                                              \
    do {                                                          \
        Py_buffer *views[] = {__VA_ARGS__};                       \
        for (size_t k = 0; k < sizeof views / sizeof *views; k++) \
            PyBuffer_Release(views[k]);                           \
    } while (0)

static inline PyObject *misfit(void)
{
    PyErr_SetString(PyExc_ValueError, "the arguments of a kernel do not fit together");
    return NULL;
}

int add_algebra(PyObject *module);
int add_tables(PyObject *module);
int add_large(PyObject *module);
