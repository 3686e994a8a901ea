/* The bindings of algebra.h. Each takes stacks of doubles, and works through them without the GIL. */
#include "module.h"

#include "algebra.h"

#define AT(stack, numbers) ((double *)(stack).buf + b * (numbers))
#define HOLDS(stack, numbers) ((size_t)(stack).len == height * (numbers) * sizeof(double))
#define FOR_EACH_PROBLEM(call)   \
    if (fits) {                  \
        Py_BEGIN_ALLOW_THREADS   \
        EACH(b, height) call;    \
        Py_END_ALLOW_THREADS     \
    }
#define DONE (fits ? Py_NewRef(Py_None) : misfit())

static int is_small(size_t size)
{
    return size >= 1 && size <= SMALL;
}

static int are_small(const Terms *terms)
{
    return is_small(terms->size) && terms->steps >= 1 && terms->steps <= MOST_STEPS;
}

#define TERMS "(nnppp)"
#define INTO(terms) &terms.size, &terms.steps, &terms.has_states, &terms.has_ends, &terms.has_drain

static PyObject *py_invert(PyObject *self, PyObject *args)
{
    size_t height, n;
    Py_buffer matrices, inverses, determinants;
    if (!PyArg_ParseTuple(args, "nny*w*w*", &height, &n, &matrices, &inverses, &determinants))
        return NULL;
    int fits = is_small(n) && HOLDS(matrices, n * n) && HOLDS(inverses, n * n) && HOLDS(determinants, 1);
    FOR_EACH_PROBLEM(*AT(determinants, 1) = invert(n, AT(matrices, n * n), AT(inverses, n * n)));
    RELEASE(&matrices, &inverses, &determinants);
    return DONE;
}

static PyObject *py_solve_definite(PyObject *self, PyObject *args)
{
    size_t height, n, sides;
    Py_buffer matrices, right;
    if (!PyArg_ParseTuple(args, "nnny*w*", &height, &n, &sides, &matrices, &right))
        return NULL;
    int fits = is_small(n) && HOLDS(matrices, n * n) && HOLDS(right, n * sides);
    FOR_EACH_PROBLEM(solve_definite(n, AT(matrices, n * n), sides, AT(right, n * sides)));
    RELEASE(&matrices, &right);
    return DONE;
}

static PyObject *py_eigenvectors(PyObject *self, PyObject *args)
{
    size_t height, n;
    Py_buffer matrices, values, vectors;
    if (!PyArg_ParseTuple(args, "nny*w*w*", &height, &n, &matrices, &values, &vectors))
        return NULL;
    int fits = is_small(n) && HOLDS(matrices, n * n) && HOLDS(values, n) && HOLDS(vectors, n * n);
    FOR_EACH_PROBLEM(eigenvectors(n, AT(matrices, n * n), AT(values, n), AT(vectors, n * n)));
    RELEASE(&matrices, &values, &vectors);
    return DONE;
}

static PyObject *py_inverse_triangle(PyObject *self, PyObject *args)
{
    size_t height, n, length;
    Py_buffer columns, inverses;
    if (!PyArg_ParseTuple(args, "nnny*w*", &height, &n, &length, &columns, &inverses))
        return NULL;
    int fits = is_small(n) && length <= MOST_CONSTRAINTS + SMALL && HOLDS(columns, n * length) &&
               HOLDS(inverses, n * n);
    FOR_EACH_PROBLEM(inverse_triangle(n, length, AT(columns, n * length), AT(inverses, n * n)));
    RELEASE(&columns, &inverses);
    return DONE;
}

static PyObject *py_equilibrium(PyObject *self, PyObject *args)
{
    size_t height, n;
    Py_buffer matrices, shares;
    if (!PyArg_ParseTuple(args, "nny*w*", &height, &n, &matrices, &shares))
        return NULL;
    int fits = is_small(n) && HOLDS(matrices, n * n) && HOLDS(shares, n);
    FOR_EACH_PROBLEM(equilibrium(n, AT(matrices, n * n), AT(shares, n)));
    RELEASE(&matrices, &shares);
    return DONE;
}

static PyObject *py_objective_value(PyObject *self, PyObject *args)
{
    size_t height;
    Terms terms;
    Py_buffer weights, matrices, values;
    if (!PyArg_ParseTuple(args, "n" TERMS "y*y*w*", &height, INTO(terms), &weights, &matrices, &values))
        return NULL;
    size_t m = terms.size * terms.size, w = count_weights(&terms);
    int fits = are_small(&terms) && HOLDS(weights, w) && HOLDS(matrices, m) && HOLDS(values, 1);
    FOR_EACH_PROBLEM(*AT(values, 1) = objective_value(&terms, AT(weights, w), AT(matrices, m)));
    RELEASE(&weights, &matrices, &values);
    return DONE;
}

static PyObject *py_objective_derivatives(PyObject *self, PyObject *args)
{
    size_t height, q;
    Terms terms;
    Py_buffer weights, matrices, slopes, cells, gradients, hessians;
    if (!PyArg_ParseTuple(args, "nn" TERMS "y*y*y*w*w*w*", &height, &q, INTO(terms), &weights, &matrices,
                          &slopes, &cells, &gradients, &hessians))
        return NULL;
    size_t m = terms.size * terms.size, w = count_weights(&terms);
    int shared = (size_t)slopes.len == q * m * sizeof(double);
    int fits = are_small(&terms) && is_small(q) && HOLDS(weights, w) && HOLDS(matrices, m) &&
               (shared || HOLDS(slopes, q * m)) && HOLDS(cells, m) && HOLDS(gradients, q) && HOLDS(hessians, q * q);
    FOR_EACH_PROBLEM(objective_derivatives(&terms, AT(weights, w), AT(matrices, m), q, AT(slopes, shared ? 0 : q * m),
                                           AT(cells, m), AT(gradients, q), AT(hessians, q * q)));
    RELEASE(&weights, &matrices, &slopes, &cells, &gradients, &hessians);
    return DONE;
}

static PyObject *py_newton_steps(PyObject *self, PyObject *args)
{
    size_t height, q;
    Terms terms;
    NewtonRule rule;
    Py_buffer weights, base, slopes, offsets, normals, theta, hessians, arrived;
    if (!PyArg_ParseTuple(args, "nn" TERMS "y*(y*y*y*y*)(idd)w*w*w*", &height, &q, INTO(terms), &weights, &base,
                          &slopes, &offsets, &normals, &rule.steps, &rule.to_boundary, &rule.last_gain, &theta,
                          &hessians, &arrived))
        return NULL;
    size_t m = terms.size * terms.size, w = count_weights(&terms);
    Affine model = {q, (size_t)offsets.len / sizeof(double), base.buf, slopes.buf, offsets.buf, normals.buf};
    int fits = are_small(&terms) && is_small(q) && model.constraints <= MOST_CONSTRAINTS && rule.steps >= 0 &&
               (size_t)base.len == m * sizeof(double) && (size_t)slopes.len == q * base.len &&
               (size_t)normals.len == q * offsets.len && HOLDS(weights, w) && HOLDS(theta, q) &&
               HOLDS(hessians, q * q) && (size_t)arrived.len == height;
    FOR_EACH_PROBLEM(((char *)arrived.buf)[b] =
                         (char)newton_steps(&terms, AT(weights, w), &model, rule, AT(theta, q), AT(hessians, q * q)));
    RELEASE(&weights, &base, &slopes, &offsets, &normals, &theta, &hessians, &arrived);
    return DONE;
}

static PyMethodDef methods[] = {
    {"invert", py_invert, METH_VARARGS, NULL},
    {"solve_definite", py_solve_definite, METH_VARARGS, NULL},
    {"eigenvectors", py_eigenvectors, METH_VARARGS, NULL},
    {"inverse_triangle", py_inverse_triangle, METH_VARARGS, NULL},
    {"equilibrium", py_equilibrium, METH_VARARGS, NULL},
    {"objective_value", py_objective_value, METH_VARARGS, NULL},
    {"objective_derivatives", py_objective_derivatives, METH_VARARGS, NULL},
    {"newton_steps", py_newton_steps, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

int add_algebra(PyObject *module)
{
    return PyModule_AddFunctions(module, methods) || PyModule_AddIntMacro(module, SMALL) ||
           PyModule_AddIntMacro(module, MOST_STEPS) || PyModule_AddIntMacro(module, MOST_CONSTRAINTS);
}
