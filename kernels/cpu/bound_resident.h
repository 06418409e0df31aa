// The kernels of one path, bound to the arrays of one resident LP.
#pragma once

#include "cpu/bound_tableau.h"

namespace gpulp {

class BoundResident {
 public:
  // `owner` is a gpulp.backends.resident.Resident.
  BoundResident(const Path& path, nb::handle owner) : path_(path) {
    const int m = r_.m = nb::cast<int>(owner.attr("m")), n = r_.n = nb::cast<int>(owner.attr("n"));
    const auto given = [&](const char* name, long long size) {
      return arrays_.field<const double>(owner, name, size);
    };
    r_.a_lo = given("a_lo", 1LL * m * n);
    r_.a_hi = given("a_hi", 1LL * m * n);
    r_.c_lo = given("c_lo", n);
    r_.c_hi = given("c_hi", n);
    r_.lower = given("lower", n + m);
    r_.upper = given("upper", n + m);
    r_.x = arrays_.field<double>(owner, "x", n);
    r_.y = arrays_.field<double>(owner, "y", m);
    r_.memory = arrays_.field<double>(owner, "memory", path.workspace_doubles(m, n));
    r_.state = reinterpret_cast<ResidentState*>(
        arrays_.field<double>(owner, "state", sizeof(ResidentState) / sizeof(double)));
    r_.offset = nb::cast<double>(owner.attr("offset"));
    r_.implied_bounds = nb::cast<bool>(owner.attr("implied_bounds"));
  }

  // `check` is called during long work, and may raise.
  double minimise(double cutoff, nb::handle check) {
    Watch watch{poll, check.ptr()};
    {
      const KernelScope scope;
      path_.minimise_resident(r_, cutoff, watch);
    }
    if (watch.stopped) throw nb::python_error();
    return r_.state->bound;
  }

  int pivots() const { return r_.state->pivots; }
  bool converged() const { return r_.state->converged; }
  bool settled() const { return r_.state->settled; }
  bool has_multipliers() const { return r_.state->has_multipliers; }

  double probe(double limit, nb::handle lo, nb::handle hi) {
    Arrays arrays;
    double *lower = arrays.data<double>(lo, r_.n), *upper = arrays.data<double>(hi, r_.n);
    require_multipliers();
    const Environment environment(Rounding::kUpward);
    return path_.probe_resident(r_, limit, lower, upper);
  }

  void install(nb::handle wanted) {
    Arrays arrays;
    double* marks = arrays.data<double>(wanted, r_.n + r_.m);
    Watch watch{nullptr, nullptr};
    r_.state->has_multipliers = false;
    const KernelScope scope;
    path_.install_basis(r_, marks, watch);
  }

  void read_basis(nb::handle basic) { path_.read_basis(r_, Arrays().data<int>(basic, r_.m)); }

  void read_row(int row, nb::handle y) {
    if (row < 0 || row >= r_.m) throw std::out_of_range("no such row");
    if (!r_.state->loaded) throw std::logic_error("no tableau is loaded");
    path_.read_row(r_, row, Arrays().data<double>(y, padded(r_.m)));
  }

 private:
  void require_multipliers() const {
    if (!r_.state->has_multipliers) throw std::logic_error("nothing has been minimised");
  }

  static bool poll(void* check) {
    const Environment environment(Rounding::kNearest);
    const nb::gil_scoped_acquire acquired;
    PyObject* result =
        PyErr_CheckSignals() ? nullptr : PyObject_CallNoArgs(static_cast<PyObject*>(check));
    Py_XDECREF(result);
    return !result;
  }

  const Path& path_;
  Arrays arrays_;
  Resident r_{};
};

}  // namespace gpulp
