// The Python module gpulp._native. Its functions are described in gpulp/_native.pyi.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>

#include <algorithm>
#include <cstring>

#include "cpu/bound_resident.h"
#include "cpu/bound_tableau.h"

namespace gpulp {

const Path& path_named(const std::string& name) {
  for (const Path* const* path = supported_paths(); *path; ++path) {
    if (name == (*path)->name) return **path;
  }
  throw std::invalid_argument("no such path");
}

namespace {

nb::list path_names() {
  nb::list names;
  for (const Path* const* path = supported_paths(); *path; ++path) names.append((*path)->name);
  return names;
}

template <Rounding kRounding>
nb::object call_in(nb::handle function, nb::tuple args, nb::dict kwargs) {
  const Environment environment(kRounding);
  PyObject* result = PyObject_Call(function.ptr(), args.ptr(), kwargs.ptr());
  if (!result) throw nb::python_error();
  return nb::steal(result);
}

void add_product_up(const std::string& name, nb::handle matrix, bool transposed, nb::handle lo,
                    nb::handle hi, nb::handle sum) {
  const Path& path = path_named(name);
  Arrays arrays;
  const Matrix a = arrays.matrix(matrix);
  const double* x_lo = arrays.data<const double>(lo, transposed ? a.m : a.n);
  const double* x_hi = arrays.data<const double>(hi, transposed ? a.m : a.n);
  double* out = arrays.data<double>(sum, transposed ? a.n : a.m);
  const KernelScope scope;
  if (!transposed) return path.add_product_up(a, x_lo, x_hi, out);
  std::vector<double> heads(padded(a.n)), tails(padded(a.n));
  std::copy_n(out, a.n, heads.begin());
  path.add_transposed_product_up(a, x_lo, x_hi, heads.data(), tails.data());
  std::copy_n(heads.begin(), a.n, out);
}

void propagate(const std::string& name, nb::handle matrix, nb::handle given, nb::handle lo,
               nb::handle hi, int passes) {
  const Path& path = path_named(name);
  Arrays arrays;
  const Matrix a = arrays.matrix(matrix);
  const int size = a.n + a.m;
  const Box box{arrays.data<double>(lo, size), arrays.data<double>(hi, size),
                arrays.field<const double>(given, "lo", size),
                arrays.field<const double>(given, "hi", size)};
  const KernelScope scope;
  path.propagate(a, box, passes);
}

// Bound once, since a tree calls it at every node.
class Propagator {
 public:
  Propagator(const Path& path, nb::handle matrix, nb::handle given, nb::handle box,
             nb::handle integer)
      : path_(path), a_(arrays_.matrix(matrix)) {
    if (!a_.starts) throw std::invalid_argument("the matrix must be sparse");
    const int size = a_.n + a_.m;
    box_ = {arrays_.field<double>(box, "lo", size), arrays_.field<double>(box, "hi", size),
            arrays_.field<const double>(given, "lo", size),
            arrays_.field<const double>(given, "hi", size)};
    integer_ = arrays_.data<const bool>(integer, a_.n);
  }

  bool run(int passes) {
    const KernelScope scope;
    return path_.propagate_integers(a_, box_, integer_, passes);
  }

 private:
  const Path& path_;
  Arrays arrays_;
  Matrix a_;
  Box box_;
  const bool* integer_;
};

// `check_multipliers`, on a program whose arrays may change between calls.
class MultiplierCheck {
 public:
  MultiplierCheck(const Path& path, nb::handle program, nb::handle box)
      : path_(path),
        lp_(arrays_.dense_program(program)),
        lo_(arrays_.field<double>(box, "lo", lp_.n)),
        hi_(arrays_.field<double>(box, "hi", lp_.n)),
        memory_(static_cast<std::size_t>(
            path.check_multipliers(lp_, nullptr, nullptr, false, 0, nullptr, nullptr))),
        y_(padded(lp_.m)) {}

  double run(nb::handle y, bool farkas, double limit) {
    Arrays arrays;
    double* given = arrays.data<double>(y, lp_.m);
    const KernelScope scope;
    std::copy_n(given, lp_.m, y_.begin());
    const double bound =
        path_.check_multipliers(lp_, memory_.data(), y_.data(), farkas, limit, lo_, hi_);
    std::copy_n(y_.begin(), lp_.m, given);
    return bound;
  }

 private:
  const Path& path_;
  Arrays arrays_;
  const DenseProgram lp_;
  double *lo_, *hi_;
  std::vector<double> memory_, y_;
};

void bind_resident(nb::module_& module) {
  using R = BoundResident;
  using Size = std::size_t;
  nb::class_<R> resident(module, "Resident");
  const auto view = [&](const char* name, auto data, auto size) {
    resident.def_prop_ro(
        name, [=](const R& r) { return r.view(data(r), {Size(size(r))}); },
        nb::rv_policy::reference);
  };
  const auto rows = [](const R& r) { return r.m(); };
  const auto columns = [](const R& r) { return r.n(); };
  const auto variables = [](const R& r) { return r.n() + r.m(); };
  const auto entries = [](const R& r) { return 1LL * r.m() * r.n(); };
  view("a_lo", [](const R& r) { return r.resident().lp.a.lo; }, entries);
  view("a_hi", [](const R& r) { return r.resident().lp.a.hi; }, entries);
  view("c_lo", [](const R& r) { return r.resident().lp.c.lo; }, columns);
  view("c_hi", [](const R& r) { return r.resident().lp.c.hi; }, columns);
  view("lower", [](const R& r) { return r.resident().lp.bounds.lo; }, variables);
  view("upper", [](const R& r) { return r.resident().lp.bounds.hi; }, variables);
  view("inner_lower", [](const R& r) { return r.inner_lower; }, rows);
  view("inner_upper", [](const R& r) { return r.inner_upper; }, rows);
  view("edited", [](const R& r) { return r.edited; }, [](const R& r) { return r.n() + 1; });
  view("x", [](const R& r) { return r.resident().x; }, columns);
  view("y", [](const R& r) { return r.resident().y; }, rows);
  view(
      "tableau", [](const R& r) { return r.resident().memory; },
      [](const R& r) { return r.m() * padded(r.n()); });
  resident
      .def("__init__",
           [](R* self, const std::string& path, nb::handle program, bool plain, bool decimal,
              bool maximize) { new (self) R(path_named(path), program, plain, decimal, maximize); })
      .def("copy", &R::copy)
      .def("set_bounds", &R::set_bounds, nb::arg().none(), nb::arg().none(), nb::arg().none())
      .def("set_costs", &R::set_costs, nb::arg().none(), nb::arg().none())
      .def("add_rows", &R::add_rows, nb::arg().none(), nb::arg().none(), nb::arg().none(),
           nb::arg().none(), nb::arg().none(), nb::arg().none(), nb::arg())
      .def("minimise", &R::minimise)
      .def("install", &R::install)
      .def("read_basis", &R::read_basis)
      .def("read_row", &R::read_row)
      .def_rw("total_pivots", &R::total_pivots)
      .def_rw("has_vertex", &R::has_vertex)
      .def_prop_ro("m", &R::m)
      .def_prop_ro("n", &R::n)
      .def_prop_ro("offset", [](const R& r) { return r.resident().lp.offset; })
      .def_prop_ro("implied_bounds", [](const R& r) { return r.resident().lp.implied_bounds; })
      .def_prop_ro("bound", [](const R& r) { return r.resident().state->bound; })
      .def_prop_ro("converged", [](const R& r) { return r.resident().state->converged != 0; })
      .def_prop_ro("pivots", [](const R& r) { return r.resident().state->pivots; });
}

}  // namespace

void bind_batches(nb::module_& module);
void bind_graph_kernels(nb::module_& module);
void bind_readers(nb::module_& module);

}  // namespace gpulp

NB_MODULE(_native, module) {
  using namespace gpulp;
  // A tableau that is still alive when the interpreter exits is no leak.
  nb::set_leak_warnings(false);
  nb::exception<ZeroPivot>(module, "ZeroPivot", PyExc_ZeroDivisionError);
  module.attr("PADDING") = kPadding;
  bind_graph_kernels(module);
  module.def("paths", path_names);
  module.def("call_nearest", call_in<Rounding::kNearest>);
  module.def("call_upward", call_in<Rounding::kUpward>);
  module.def("add_product_up", add_product_up);
  module.def("propagate", propagate);
  bind_batches(module);
  bind_readers(module);
  bind_resident(module);
  nb::class_<Propagator>(module, "Propagator")
      .def("__init__",
           [](Propagator* self, const std::string& path, nb::handle matrix, nb::handle given,
              nb::handle box, nb::handle integer) {
             new (self) Propagator(path_named(path), matrix, given, box, integer);
           })
      .def("run", &Propagator::run);
  nb::class_<MultiplierCheck>(module, "MultiplierCheck")
      .def("__init__",
           [](MultiplierCheck* self, const std::string& path, nb::handle program, nb::handle box) {
             new (self) MultiplierCheck(path_named(path), program, box);
           })
      .def("run", &MultiplierCheck::run);
  nb::class_<BoundTableau>(module, "Kernels")
      .def("__init__",
           [](BoundTableau* self, const std::string& path, nb::handle problem, nb::handle workspace,
              int threads) {
             new (self) BoundTableau(path_named(path), problem, workspace, threads);
           })
      .def("reset", &BoundTableau::reset)
      .def("pivot", &BoundTableau::pivot)
      .def("start", &BoundTableau::start)
      .def("refresh", &BoundTableau::refresh)
      .def("multiply", &BoundTableau::multiply)
      .def("combine", &BoundTableau::combine)
      .def("configure", &BoundTableau::configure)
      .def("price", &BoundTableau::price)
      .def("ratio_test", &BoundTableau::ratio_test)
      .def("step", &BoundTableau::step)
      .def("run", &BoundTableau::run);
}
