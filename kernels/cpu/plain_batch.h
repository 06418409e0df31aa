// A small batch in the usual forms, read without a call into Python, which would take longer than
// its LPs. As in plain.h, anything else is left to Python, which also names what is wrong.
#pragma once

#include <algorithm>
#include <vector>

#include "cpu/memory.h"
#include "cpu/plain.h"

namespace gpulp {

// The lengths along the first items of nested lists or of an array.
struct Shape {
  int depth = 0;
  long long lengths[4] = {};

  explicit Shape(PyObject* value) {
    for (; is_list(value) && depth < 4; value = PySequence_Fast_GET_ITEM(value, 0)) {
      if (!(lengths[depth++] = PySequence_Fast_GET_SIZE(value))) return;
    }
    PyArrayObject* array = as_array(value);
    for (int k = 0; array && k < PyArray_NDIM(array) && depth < 4; ++k) {
      lengths[depth++] = PyArray_DIM(array, k);
    }
  }
};

class PlainBatch {
 public:
  // The most entries of all matrices, where a shared one counts for each item.
  static constexpr long long kMostEntries = 1 << 21;

  PlainBatch() = default;
  PlainBatch(const PlainBatch&) = delete;

  Batch batch{};
  bool has_count = false;  // whether an argument has a leading axis

  // `arguments` is (c, A, row_lower, row_upper, col_lower, col_upper, cutoff), or the polytope
  // alone.
  bool read(nb::tuple arguments, nb::handle interval_type) {
    Batch& b = batch;
    const bool solves = arguments.size() == 7;
    const auto ends = [&](int k) { return ends_of(arguments[k - !solves], interval_type); };
    const Given a = ends(1);
    Operand inner_cutoff;
    b.count = 1;
    return (read_shape(a.lo) ? read_ends(a, {2, b.m, true, NAN}, b.a_lo, b.a_hi)
                             : read_compressed(a.lo)) &&
           read_ends(ends(2), {1, b.m, true, -INFINITY}, b.row_lower, b.inner_row_lower) &&
           read_ends(ends(3), {1, b.m, true, INFINITY}, b.inner_row_upper, b.row_upper) &&
           read_ends(ends(4), {1, b.n, false, -INFINITY}, b.col_lower, b.inner_col_lower) &&
           read_ends(ends(5), {1, b.n, false, INFINITY}, b.inner_col_upper, b.col_upper) &&
           (!solves || (read_ends(ends(0), {1, b.n, false, NAN}, b.c_lo, b.c_hi) &&
                        read_ends(ends(6), {0, 1, false, INFINITY}, inner_cutoff, b.cutoff)));
  }

  const std::vector<long long>& first_rows() const { return first_rows_; }

 private:
  struct Given {
    PyObject *lo, *hi;
  };

  // Of one item.
  struct Kind {
    int depth;
    int length;
    bool by_row;
    double missing;  // what None stands for. With NaN, no single number may serve for all
  };

  // From an Interval, or a list of nothing else.
  Given ends_of(nb::handle value, nb::handle interval_type) {
    const auto is_interval = [&](nb::handle item) { return item.type().is(interval_type); };
    static const nb::handle lo = PyUnicode_InternFromString("lo");
    static const nb::handle hi = PyUnicode_InternFromString("hi");
    if (is_interval(value)) return {keep(value.attr(lo)), keep(value.attr(hi))};
    const long long count = is_list(value.ptr()) ? PySequence_Fast_GET_SIZE(value.ptr()) : 0;
    if (!count || !is_interval(PySequence_Fast_GET_ITEM(value.ptr(), 0))) {
      return {keep(nb::borrow(value)), value.ptr()};
    }
    nb::list least, most;
    for (nb::handle item : value) {
      if (!is_interval(item)) return {value.ptr(), value.ptr()};
      least.append(item.attr(lo));
      most.append(item.attr(hi));
    }
    return {keep(least), keep(most)};
  }

  PyObject* keep(nb::object value) { return kept_.emplace_back(std::move(value)).ptr(); }
  double* allocate(long long doubles) { return blocks_.emplace_back(doubles, false).data(); }

  bool read_shape(PyObject* a) {
    const Shape shape(a);
    if (shape.depth != 2 && shape.depth != 3) return false;
    long long m = shape.lengths[shape.depth - 2];
    const long long n = shape.lengths[shape.depth - 1], count = shape.lengths[0];
    if (shape.depth == 3 && is_list(a)) {
      if (count > kMostEntries) return false;
      first_rows_.resize(count + 1);
      if (!count_rows(a, first_rows_.data())) return false;
      for (long long k = 0; k < count; ++k) m = std::max(m, first_rows_[k + 1] - first_rows_[k]);
      if (first_rows_[count] == count * m) first_rows_.clear();
    }
    if (m < 1 || n < 1 || m > kMostEntries / n) return false;
    batch.m = static_cast<int>(m);
    batch.n = static_cast<int>(n);
    batch.first_rows = first_rows_.empty() ? nullptr : first_rows_.data();
    return true;
  }

  // SciPy's compressed rows or columns, made dense. Two entries in one place would need a sum.
  bool read_compressed(nb::handle a) {
    const nb::object format = nb::getattr(a, "format", nb::none());
    if (!PyUnicode_CheckExact(format.ptr())) return false;
    const bool by_row = format.equal(nb::str("csr"));
    const auto read = [&](const char* name, long long count, std::vector<double>& out) {
      out.resize(count);
      return Reader{}.vector(nb::getattr(a, name, nb::none()).ptr(), count, out.data());
    };
    std::vector<double> shape, starts, indices, values;
    if (!(by_row || format.equal(nb::str("csc"))) || !read("shape", 2, shape)) return false;
    const double entries = shape[0] * shape[1];
    if (!(shape[0] >= 1 && shape[1] >= 1 && entries <= kMostEntries / 8)) return false;
    batch.m = static_cast<int>(shape[0]);
    batch.n = static_cast<int>(shape[1]);
    const int lines = by_row ? batch.m : batch.n, length = by_row ? batch.n : batch.m;
    if (!read("indptr", lines + 1, starts) || starts[0] != 0 || !(starts[lines] <= entries) ||
        !std::is_sorted(starts.begin(), starts.end(),
                        [](double a, double b) { return !(a >= b); })) {
      return false;
    }
    const auto stored = static_cast<long long>(starts[lines]);
    if (!read("indices", stored, indices) || !read("data", stored, values)) return false;
    double* dense = blocks_.emplace_back(batch.m * batch.n, true).data();
    for (int line = 0, e = 0; line < lines; ++line) {
      for (double last = -1; e < starts[line + 1]; last = indices[e++]) {
        if (!(last < indices[e] && indices[e] < length)) return false;
        const int index = static_cast<int>(indices[e]);
        dense[by_row ? line * length + index : index * lines + line] = values[e];
      }
    }
    batch.a_lo = batch.a_hi = {dense, 0, 0};
    return true;
  }

  bool read_ends(Given given, Kind kind, Operand& lo, Operand& hi) {
    const long long size = read_operand(given.lo, kind, lo);
    hi = lo;
    if (given.lo == given.hi || !size) return size;
    if (read_operand(given.hi, kind, hi) != size || hi.stride != lo.stride) return false;
    const double largest = std::isnan(kind.missing) ? __DBL_MAX__ : INFINITY;
    bool good = true, equal = true;
    for (long long k = 0; k < size; ++k) {
      const double least = lo.data[k], most = hi.data[k];
      good &= (-largest <= least) & (least <= most) & (most <= largest) & (least < INFINITY) &
              (most > -INFINITY);
      equal &= least == most;
    }
    if (equal) hi = lo;
    return good;
  }

  bool see_count(long long count) {
    if (count < 1 || count > kMostEntries / batch.m / batch.n) return false;
    has_count = true;
    if (batch.count == 1) batch.count = count;
    return count == 1 || count == batch.count;
  }

  // Returns how many numbers it has, or 0.
  long long read_operand(PyObject* value, Kind kind, Operand& out) {
    const Shape shape(value);
    const Reader reader{kind.missing};
    const long long width = kind.depth == 2 ? batch.n : 1, item = kind.length * width;
    if (shape.depth == 0) {
      double* numbers = allocate(item);
      out = {numbers, 0, 0};
      return !std::isnan(kind.missing) && reader.bounds(value, item, numbers) ? item : 0;
    }
    const bool is_stack = shape.depth == kind.depth + 1;
    const bool is_ragged = kind.by_row && batch.first_rows;
    const long long count = is_stack ? shape.lengths[0] : 1;
    if (is_stack ? !see_count(count) : shape.depth != kind.depth) return 0;
    if (is_ragged && (count != batch.count || !is_list(value))) return 0;
    const long long size = is_ragged ? first_rows_[count] * width : count * item;
    out = {nullptr, count > 1 && !is_ragged ? item : 0, is_ragged ? width : 0};

    if (PyArrayObject* array = as_array(value)) {
      if (kind.depth && shape.lengths[is_stack] != kind.length) return 0;
      if (PyArray_TYPE(array) == NPY_DOUBLE && PyArray_IS_C_CONTIGUOUS(array)) {
        out.data = static_cast<const double*>(PyArray_DATA(array));
        return size;
      }
    }
    double* numbers = allocate(size);
    out.data = numbers;
    if (shape.depth == 1) return reader.vector(value, size, numbers) ? size : 0;
    if (shape.depth == 2 && (!is_stack || !is_list(value))) {
      return reader.matrix(value, shape.lengths[0], size / shape.lengths[0], numbers) ? size : 0;
    }
    if (!is_list(value)) return 0;
    const auto first_row = [&](long long k) {
      return is_ragged ? first_rows_[k] : k * kind.length;
    };
    return join_rows(value, first_row, kind.depth == 2 ? width : -1, kind.missing, numbers) ? size
                                                                                            : 0;
  }

  std::vector<long long> first_rows_;  // empty unless the items differ in their rows
  std::vector<nb::object> kept_;
  std::vector<Memory> blocks_;
};

}  // namespace gpulp
