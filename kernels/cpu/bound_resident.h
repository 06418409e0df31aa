// An LP and its tableau in one block of memory, with the kernels of one path.
#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

#include "cpu/bound_tableau.h"
#include "cpu/memory.h"
#include "cpu/plain.h"

namespace gpulp {

// Described in gpulp/_native.pyi.
class BoundResident {
 public:
  using View = nb::ndarray<nb::numpy, double>;

  BoundResident(const Path& path, nb::handle program, bool plain, bool decimal, bool maximize)
      : path_(&path), decimal_(decimal), maximize_(maximize) {
    Arrays arrays;
    const DenseProgram lp = arrays.dense_program(program);
    r_.lp = lp;
    r_.plain = plain;
    allocate(lp.m, lp.a.lo != lp.a.hi, true);
    copy_program(lp, lp.m);
  }

  BoundResident copy() const {
    BoundResident other = *this;
    other.allocate(m(), is_uncertain(), false);
    std::copy_n(block_->data(), block_->size(), other.block_->data());
    return other;
  }

  int m() const { return r_.lp.m; }
  int n() const { return r_.lp.n; }
  const Resident& resident() const { return r_; }

  // It keeps the block alive, which `add_rows` leaves.
  View view(const double* data, std::initializer_list<std::size_t> shape) const {
    const nb::capsule owner(new std::shared_ptr<Memory>(block_), [](void* held) noexcept {
      delete static_cast<std::shared_ptr<Memory>*>(held);
    });
    return View(const_cast<double*>(data), shape, owner);
  }

  bool set_bounds(nb::handle columns, nb::handle lower, nb::handle upper) {
    const long long listed = length_of(columns.ptr()), count = listed < 0 ? 1 : listed;
    const Scratch scratch(3 * count);
    double *places = scratch.data(), *lo = places + count, *hi = lo + count;
    if (!read_indices(columns.ptr(), count, places) ||
        !std::all_of(places, lo, [&](double j) { return 0 <= j && j < n(); }) ||
        !reader(-INFINITY).bounds(lower.ptr(), count, lo) ||
        !reader(INFINITY).bounds(upper.ptr(), count, hi)) {
      return false;
    }
    for (long long k = 0; k < count; ++k) {
      const int j = static_cast<int>(places[k]);
      writable(r_.lp.bounds.lo)[j] = lo[k];
      writable(r_.lp.bounds.hi)[j] = hi[k];
      edited[j] = 1;
    }
    return true;
  }

  bool set_costs(nb::handle lo, nb::handle hi) {
    const Scratch scratch(2 * n());
    double *least = scratch.data(), *most = least + n();
    if (!reader().vector(lo.ptr(), n(), least) || !reader().vector(hi.ptr(), n(), most) ||
        !are_ends(least, most, n())) {
      return false;
    }
    for (int j = 0; j < n(); ++j) {
      writable(r_.lp.c.lo)[j] = maximize_ ? -most[j] : least[j];
      writable(r_.lp.c.hi)[j] = maximize_ ? -least[j] : most[j];
    }
    edited[n()] = 1;
    return true;
  }

  // With `as_given`, doubles stand for themselves even in a decimal program.
  bool add_rows(nb::handle a_lo, nb::handle a_hi, nb::handle lower, nb::handle upper,
                nb::handle inner_lower, nb::handle inner_upper, bool as_given) {
    const bool nested = is_nested(a_lo.ptr());
    const long long count = nested ? length_of(a_lo.ptr()) : 1, entries = count * n();
    if (n() == 0 && !nested) return false;
    if (count > kMostRows - m() || (!as_given && (m() + count) * n() > kSurelyFits)) return false;
    const Scratch scratch(2 * entries + 4 * count);
    double *lo = scratch.data(), *hi = lo + entries, *sides = hi + entries;
    const auto read = [&](nb::handle a, double* out) {
      const Reader own{NAN, as_given || !decimal_};
      return nested ? own.matrix(a.ptr(), count, n(), out) : own.vector(a.ptr(), n(), out);
    };
    if (a_lo.is(a_hi)) hi = lo;
    if (!read(a_lo, lo) || (hi != lo && !read(a_hi, hi)) || !are_ends(lo, hi, entries))
      return false;
    const nb::handle given[] = {lower, upper, inner_lower, inner_upper};
    for (int k = 0; k < 4; ++k) {
      const Reader own{k % 2 ? INFINITY : -INFINITY, as_given || !decimal_};
      if (!own.bounds(given[k].ptr(), count, sides + k * count)) return false;
    }
    if (!are_ends(sides, sides + 2 * count, count, false) ||
        !are_ends(sides + 3 * count, sides + count, count, false))
      return false;
    append(static_cast<int>(count), {lo, hi}, sides);
    return true;
  }

  // `check` is called during long work, and may raise. Returns nothing if the LP is not settled.
  std::optional<double> minimise(double cutoff, nb::handle check) {
    Cancellation cancellation{poll, check.ptr()};
    has_vertex = false;
    with_scratch([&] { path_->minimise_resident(r_, cutoff, cancellation); });
    if (cancellation.stopped) throw nb::python_error();
    total_pivots += r_.state->pivots;
    has_vertex = r_.state->converged && r_.state->bound < INFINITY;
    return r_.state->settled ? std::optional(r_.state->bound) : std::nullopt;
  }

  void install(nb::handle wanted) {
    Arrays arrays;
    double* marks = arrays.data<double>(wanted, n() + m());
    Cancellation cancellation{nullptr, nullptr};
    with_scratch([&] { path_->install_basis(r_, marks, cancellation); });
  }

  void read_basis(nb::handle basic) { path_->read_basis(r_, Arrays().data<int>(basic, m())); }

  void read_row(int row, nb::handle y) {
    if (row < 0 || row >= m()) throw std::out_of_range("no such row");
    if (!r_.state->loaded) throw std::logic_error("no tableau is loaded");
    path_->read_row(r_, row, Arrays().data<double>(y, padded(m())));
  }

  double* edited;                     // by column, and then for the costs
  double *inner_lower, *inner_upper;  // of the rows that `add_rows` has given
  long long total_pivots = 0;
  bool has_vertex = false;

 private:
  static constexpr long long kMostRows = 1 << 30, kSurelyFits = 1 << 21;

  // The thread's own, unless a signal handler finds that in use.
  class Scratch {
   public:
    explicit Scratch(long long doubles) : memory_(std::move(spare())) {
      if (memory_.size() < doubles) memory_ = Memory(doubles, false);
    }
    ~Scratch() {
      if (memory_.size() <= kSurelyFits) spare() = std::move(memory_);
    }
    double* data() const { return memory_.data(); }

   private:
    static Memory& spare() {
      static thread_local Memory memory;
      return memory;
    }

    Memory memory_;
  };

  template <class Work>
  void with_scratch(Work work) {
    const Scratch scratch(scratch_doubles_);
    const KernelScope scope;
    r_.scratch = scratch.data();
    work();
  }

  static double* writable(const double* own) { return const_cast<double*>(own); }
  bool is_uncertain() const { return r_.lp.a.lo != r_.lp.a.hi; }
  Reader reader(double missing = NAN) const { return {missing, !decimal_}; }

  static bool are_ends(const double* lo, const double* hi, long long count, bool finite = true) {
    for (long long k = 0; k < count; ++k) {
      if (!(lo[k] <= hi[k]) || (finite && !(std::isfinite(lo[k]) && std::isfinite(hi[k]))))
        return false;
    }
    return true;
  }

  void allocate(int m, bool uncertain, bool zeroed) {
    const long long n = r_.lp.n;
    const ResidentSizes sizes = path_->resident_sizes(m, r_.lp.n);
    const long long of_a = padded(m * n);
    block_ = std::make_shared<Memory>(sizes.memory + (1 + uncertain) * of_a + 6 * padded(n + 1) +
                                          2 * padded(n + m) + 3 * padded(m) + kPadding,
                                      zeroed);
    double* next = block_->data();
    const auto take = [&](long long count) { return std::exchange(next, next + padded(count)); };
    static_assert(sizeof(ResidentState) <= kPadding * sizeof(double));
    r_.state = reinterpret_cast<ResidentState*>(take(kPadding));
    r_.memory = take(sizes.memory);
    r_.lp.m = m;
    r_.lp.a.lo = take(of_a);
    r_.lp.a.hi = uncertain ? take(of_a) : r_.lp.a.lo;
    r_.lp.c = {take(n), take(n)};
    r_.lp.bounds = {take(n + m), take(n + m)};
    r_.x = take(n);
    r_.y = take(m);
    r_.seen_lower = take(n);
    r_.seen_upper = take(n);
    edited = take(n + 1);
    inner_lower = take(m);
    inner_upper = take(m);
    scratch_doubles_ = sizes.scratch;
  }

  void copy_program(const DenseProgram& lp, int rows) {
    const auto copy = [](Ends from, long long count, Ends to) {
      std::copy_n(from.lo, count, writable(to.lo));
      if (to.hi != to.lo) std::copy_n(from.hi, count, writable(to.hi));
    };
    copy(lp.a, 1LL * rows * n(), r_.lp.a);
    copy(lp.c, n(), r_.lp.c);
    copy(lp.bounds, n() + rows, r_.lp.bounds);
  }

  // `sides` has the outer lower and upper ends, and then the inner ones.
  void append(int count, Ends a, const double* sides) {
    const BoundResident old = *this;
    const int m = old.m();
    const long long entries = 1LL * count * n();
    const bool has_widths = a.lo != a.hi && std::memcmp(a.lo, a.hi, entries * sizeof(double)) != 0;
    allocate(m + count, is_uncertain() || has_widths, true);
    copy_program(old.r_.lp, m);
    std::copy_n(a.lo, entries, writable(r_.lp.a.lo) + 1LL * m * n());
    if (is_uncertain()) std::copy_n(a.hi, entries, writable(r_.lp.a.hi) + 1LL * m * n());
    std::copy_n(sides, count, writable(r_.lp.bounds.lo) + n() + m);
    std::copy_n(sides + count, count, writable(r_.lp.bounds.hi) + n() + m);
    std::copy_n(sides + 2 * count, count, std::copy_n(old.inner_lower, m, inner_lower));
    std::copy_n(sides + 3 * count, count, std::copy_n(old.inner_upper, m, inner_upper));
    std::copy_n(old.r_.seen_lower, n(), r_.seen_lower);
    std::copy_n(old.r_.seen_upper, n(), r_.seen_upper);
    std::copy_n(old.edited, n() + 1, edited);
    *r_.state = *old.r_.state;
    has_vertex = false;

    const Scratch scratch(scratch_doubles_);
    const Environment environment(Rounding::kUpward);
    Cancellation cancellation{nullptr, nullptr};
    r_.scratch = scratch.data();
    path_->extend_resident(old.r_, r_, cancellation);
  }

  static bool poll(void* check) {
    const Environment environment(Rounding::kNearest);
    const nb::gil_scoped_acquire acquired;
    PyObject* result =
        PyErr_CheckSignals() ? nullptr : PyObject_CallNoArgs(static_cast<PyObject*>(check));
    Py_XDECREF(result);
    return !result;
  }

  const Path* path_;
  bool decimal_, maximize_;
  std::shared_ptr<Memory> block_;
  long long scratch_doubles_;
  Resident r_{};
};

}  // namespace gpulp
