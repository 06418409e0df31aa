// The kernels of one path, bound to the arrays of one resident LP.
#pragma once

#include "cpu/bound_tableau.h"

namespace gpulp {

class BoundResident {
 public:
  // `owner` is a gpulp.backends.resident.Resident.
  BoundResident(const Path& path, nb::handle owner) : path_(path) {
    r_.lp = arrays_.dense_program(owner.attr("lp"));
    const int m = r_.lp.m;
    const int n = r_.lp.n;
    r_.x = arrays_.field<double>(owner, "x", n);
    r_.y = arrays_.field<double>(owner, "y", m);
    r_.memory = arrays_.field<double>(owner, "memory", path.workspace_doubles(m, n));
    r_.state = reinterpret_cast<ResidentState*>(
        arrays_.field<double>(owner, "state", sizeof(ResidentState) / sizeof(double)));
  }

  // `check` is called during long work, and may raise.
  double minimise(double cutoff, nb::handle check) {
    Cancellation cancellation{poll, check.ptr()};
    {
      const KernelScope scope;
      path_.minimise_resident(r_, cutoff, cancellation);
    }
    if (cancellation.stopped) throw nb::python_error();
    return r_.state->bound;
  }

  int pivots() const { return r_.state->pivots; }
  bool converged() const { return r_.state->converged; }
  bool settled() const { return r_.state->settled; }

  void install(nb::handle wanted) {
    Arrays arrays;
    double* marks = arrays.data<double>(wanted, r_.lp.n + r_.lp.m);
    Cancellation cancellation{nullptr, nullptr};
    const KernelScope scope;
    path_.install_basis(r_, marks, cancellation);
  }

  void read_basis(nb::handle basic) { path_.read_basis(r_, Arrays().data<int>(basic, r_.lp.m)); }

  void read_row(int row, nb::handle y) {
    if (row < 0 || row >= r_.lp.m) throw std::out_of_range("no such row");
    if (!r_.state->loaded) throw std::logic_error("no tableau is loaded");
    path_.read_row(r_, row, Arrays().data<double>(y, padded(r_.lp.m)));
  }

 private:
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
