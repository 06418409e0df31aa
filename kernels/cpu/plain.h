// Reads the usual forms of an argument without a call into Python.
//
// Each function returns false for anything else, bad input included. Python then has its say.
#pragma once

#include <nanobind/nanobind.h>

// Only the fields of an array are read, so NumPy's table of functions is never needed.
#define NO_IMPORT_ARRAY
#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#include <numpy/ndarraytypes.h>

#include <cmath>
#include <cstring>

namespace gpulp {

namespace nb = nanobind;

inline PyTypeObject* ndarray_type() {
  static const nb::handle type =
      nb::object(nb::module_::import_("numpy").attr("ndarray")).release();
  return reinterpret_cast<PyTypeObject*>(type.ptr());
}

// Null for a subclass, which may have a mask.
inline PyArrayObject* as_array(PyObject* value) {
  if (Py_TYPE(value) != ndarray_type()) return nullptr;
  auto* array = reinterpret_cast<PyArrayObject*>(value);
  return PyArray_ISALIGNED(array) && PyArray_ISNOTSWAPPED(array) ? array : nullptr;
}

inline bool is_list(PyObject* value) {
  return PyList_CheckExact(value) || PyTuple_CheckExact(value);
}

// Integers up to here are doubles, and print as themselves.
constexpr long long kWhole = 1'000'000'000'000'000;

inline bool read_whole(long long value, double& out) {
  out = static_cast<double>(value);
  return -kWhole < value && value < kWhole;
}

// How one argument's numbers are read.
struct Reader {
  double missing = NAN;   // what None stands for, if it is allowed
  bool fractions = true;  // whether a double may be other than whole or infinite

  bool allows(double value) const {
    return fractions || std::isinf(value) ||
           (std::fabs(value) < kWhole && value == std::trunc(value) &&
            (value != 0 || is_zero(value)));
  }

  bool number(PyObject* value, double& out) const {
    if (PyFloat_Check(value)) return allows(out = PyFloat_AS_DOUBLE(value));
    if (value == Py_None) return !std::isnan(out = missing);
    int overflow = 0;
    return PyLong_CheckExact(value) &&
           read_whole(PyLong_AsLongLongAndOverflow(value, &overflow), out) && !overflow;
  }

  bool items(const char* data, int type, npy_intp stride, long long count, double* out) const {
    for (long long k = 0; k < count; ++k, data += stride) {
      const bool good =
          type == NPY_DOUBLE ? allows(out[k] = *reinterpret_cast<const double*>(data))
          : type == NPY_INT64
              ? read_whole(*reinterpret_cast<const npy_int64*>(data), out[k])
              : type == NPY_INT32 && read_whole(*reinterpret_cast<const npy_int32*>(data), out[k]);
      if (!good) return false;
    }
    return true;
  }

  bool vector(PyObject* value, long long count, double* out) const {
    if (PyArrayObject* array = as_array(value)) {
      return PyArray_NDIM(array) == 1 && PyArray_DIM(array, 0) == count &&
             items(PyArray_BYTES(array), PyArray_TYPE(array), PyArray_STRIDE(array, 0), count, out);
    }
    if (!is_list(value) || PySequence_Fast_GET_SIZE(value) != count) return false;
    for (long long k = 0; k < count; ++k) {
      if (!number(PySequence_Fast_GET_ITEM(value, k), out[k])) return false;
    }
    return true;
  }

  // One number may serve for all.
  bool bounds(PyObject* value, long long count, double* out) const {
    double one;
    if (PyArrayObject* array = as_array(value); array && PyArray_NDIM(array) == 0) {
      if (!items(PyArray_BYTES(array), PyArray_TYPE(array), 0, 1, &one)) return false;
    } else if (!number(value, one)) {
      return vector(value, count, out) && are_bounds(out, count);
    }
    for (long long k = 0; k < count; ++k) out[k] = one;
    return are_bounds(&one, 1);
  }

  bool matrix(PyObject* value, long long rows, long long columns, double* out) const {
    PyArrayObject* array = as_array(value);
    if (array ? PyArray_NDIM(array) != 2 || PyArray_DIM(array, 0) != rows ||
                    PyArray_DIM(array, 1) != columns
              : !is_list(value) || PySequence_Fast_GET_SIZE(value) != rows) {
      return false;
    }
    for (long long i = 0; i < rows; ++i, out += columns) {
      const bool good = array ? items(PyArray_BYTES(array) + i * PyArray_STRIDE(array, 0),
                                      PyArray_TYPE(array), PyArray_STRIDE(array, 1), columns, out)
                              : vector(PySequence_Fast_GET_ITEM(value, i), columns, out);
      if (!good) return false;
    }
    return true;
  }

 private:
  // By its bits, since the caller's thread may take a subnormal for zero.
  static bool is_zero(double value) {
    unsigned long long bits;
    std::memcpy(&bits, &value, sizeof bits);
    return bits << 1 == 0;
  }

  bool are_bounds(const double* values, long long count) const {
    for (long long k = 0; k < count; ++k) {
      if (!std::isfinite(values[k]) && values[k] != missing) return false;
    }
    return true;
  }
};

// The length of a list or of an array's first axis, or -1.
inline long long length_of(PyObject* value) {
  if (PyArrayObject* array = as_array(value))
    return PyArray_NDIM(array) ? PyArray_DIM(array, 0) : -1;
  return is_list(value) ? PySequence_Fast_GET_SIZE(value) : -1;
}

// Whether it has rows, where the alternative is that it is one.
inline bool is_nested(PyObject* value) {
  if (PyArrayObject* array = as_array(value)) return PyArray_NDIM(array) == 2;
  return length_of(value) > 0 && length_of(PySequence_Fast_GET_ITEM(value, 0)) >= 0;
}

// Floats are no indices, and booleans are a mask.
inline bool read_index(PyObject* value, double& out) {
  if (PyBool_Check(value) || Py_TYPE(value) == ndarray_type() || !PyIndex_Check(value))
    return false;
  const Py_ssize_t index = PyNumber_AsSsize_t(value, nullptr);
  if (index == -1) PyErr_Clear();
  return read_whole(index, out);
}

inline bool read_indices(PyObject* value, long long count, double* out) {
  if (PyArrayObject* array = as_array(value))
    return PyArray_TYPE(array) != NPY_DOUBLE && Reader{}.vector(value, count, out);
  if (!is_list(value)) return read_index(value, *out);
  for (long long k = 0; k < count; ++k) {
    if (k >= PySequence_Fast_GET_SIZE(value) ||
        !read_index(PySequence_Fast_GET_ITEM(value, k), out[k]))
      return false;
  }
  return true;
}

// Sets starts[k] to the rows before item k. Returns false unless all are lists or arrays.
inline bool count_rows(nb::handle items, long long* starts) {
  starts[0] = 0;
  for (Py_ssize_t k = 0; k < PySequence_Fast_GET_SIZE(items.ptr()); ++k) {
    const long long rows = length_of(PySequence_Fast_GET_ITEM(items.ptr(), k));
    if (rows < 0) return false;
    starts[k + 1] = starts[k] + rows;
  }
  return true;
}

// Joins matrices with this many columns, or with -1 vectors, where item k starts at first_row(k).
template <class FirstRow>
bool join_rows(nb::handle items, FirstRow first_row, long long columns, double missing,
               double* out) {
  const Reader reader{missing};
  const long long width = columns < 0 ? 1 : columns;
  for (Py_ssize_t k = 0; k < PySequence_Fast_GET_SIZE(items.ptr()); ++k) {
    PyObject* item = PySequence_Fast_GET_ITEM(items.ptr(), k);
    const long long rows = first_row(k + 1) - first_row(k);
    double* own = out + first_row(k) * width;
    PyArrayObject* array = as_array(item);
    if (array && PyArray_TYPE(array) == NPY_DOUBLE && PyArray_IS_C_CONTIGUOUS(array) &&
        PyArray_NDIM(array) == (columns < 0 ? 1 : 2) && PyArray_DIM(array, 0) == rows &&
        (columns < 0 || PyArray_DIM(array, 1) == columns)) {
      std::memcpy(own, PyArray_DATA(array), rows * width * sizeof(double));
    } else if (!(columns < 0 ? reader.vector(item, rows, own)
                             : reader.matrix(item, rows, columns, own))) {
      return false;
    }
  }
  return true;
}

}  // namespace gpulp
