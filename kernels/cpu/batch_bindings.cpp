// The batch functions of gpulp._native. They are described in gpulp/_native.pyi.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>

#include <cstring>
#include <optional>

#include "cpu/batch_runner.h"
#include "cpu/plain_batch.h"

namespace gpulp {

const Path& path_named(const std::string& name);

namespace {

Batch batch_of(nb::bytes description) {
  Batch batch;
  if (description.size() != sizeof batch) throw std::length_error("not a Batch");
  std::memcpy(&batch, description.c_str(), sizeof batch);
  return batch;
}

void* data_of(nb::handle array) {
  PyArrayObject* own = as_array(array.ptr());
  if (!own || !PyArray_IS_C_CONTIGUOUS(own)) throw std::invalid_argument("not a contiguous array");
  return PyArray_DATA(own);
}

void point_to(Batch& b, nb::dict arrays) {
  for (const auto item : arrays) {
    const char* name = nb::borrow<nb::str>(item.first).c_str();
    const auto is = [&](const char* own, auto& field) {
      if (std::strcmp(name, own) != 0) return false;
      field = static_cast<std::remove_reference_t<decltype(field)>>(data_of(item.second));
      return true;
    };
    is("lower", b.lower) || is("pivots", b.pivots) || is("x", b.x) || is("duals", b.duals) ||
        is("converged", b.converged) || is("upper", b.upper) || is("probed_lo", b.probed_lo) ||
        is("probed_hi", b.probed_hi) || is("columns", b.columns) || is("chosen", b.chosen) ||
        is("merits", b.merits);
  }
}

bool run_plain(const PlainBatch& plain, const std::string& path, nb::dict arrays, nb::tuple plan,
               long long tasks, int column_count, bool precise, int threads) {
  Batch b = plain.batch;
  point_to(b, arrays);
  long long totals[2] = {};
  std::vector<long long> unsettled(b.count * (b.columns ? b.n : 1));
  b.totals = totals;
  b.unsettled = unsettled.data();
  b.tasks = tasks;
  b.column_count = column_count;
  b.method = nb::cast<int>(plan[0]);
  b.group = nb::cast<int>(plan[1]);
  b.column_group = nb::cast<int>(plan[2]);
  b.precise = precise;
  BatchRunner(path_named(path), b).run(threads);
  return totals[kBadInput] == 0 && totals[kUnsettled] == 0;
}

long long nonzeros_of(const PlainBatch& plain) {
  const Batch& b = plain.batch;
  const long long entries = 1LL * b.m * b.n;
  if (b.a_lo.stride || b.first_rows) return entries;
  return entries - std::count(b.a_lo.data, b.a_lo.data + entries, 0.0);
}

void bind_plain_batch(nb::module_& module) {
  using P = PlainBatch;
  using Rows = nb::ndarray<nb::numpy, const long long>;
  nb::class_<P>(module, "PlainBatch")
      .def(nb::init<>())
      .def("read", &P::read)
      .def("run", run_plain)
      .def("nonzeros", nonzeros_of)
      .def_prop_ro("m", [](const P& p) { return p.batch.m; })
      .def_prop_ro("n", [](const P& p) { return p.batch.n; })
      .def_prop_ro("one_polytope", [](const P& p) { return shares_polytope(p.batch); })
      .def_prop_ro(
          "count",
          [](const P& p) { return p.has_count ? std::optional(p.batch.count) : std::nullopt; })
      .def_prop_ro("first_rows", [](const P& p) -> nb::object {
        if (!p.batch.first_rows) return nb::none();
        return nb::cast(Rows(p.batch.first_rows, {p.first_rows().size()}), nb::rv_policy::copy);
      });
}

}  // namespace

void bind_batches(nb::module_& module) {
  bind_plain_batch(module);
  module.def("address_of",
             [](nb::handle array) { return reinterpret_cast<std::uintptr_t>(data_of(array)); });
  module.def("task_doubles", [](const std::string& path, nb::bytes description) {
    return task_doubles(path_named(path), batch_of(description));
  });
  module.def("run_batch", [](const std::string& path, nb::bytes description, int threads) {
    BatchRunner(path_named(path), batch_of(description)).run(threads);
  });
  module.def("count_rows", [](nb::handle items, nb::handle starts) {
    return is_list(items.ptr()) &&
           count_rows(items, Arrays().data<long long>(starts, nb::len(items) + 1));
  });
  module.def("join_rows", [](nb::handle items, nb::handle rows, long long columns, double missing,
                             nb::handle out) {
    Arrays arrays;
    const long long count = nb::len(items);
    const long long* starts = arrays.data<const long long>(rows, count + 1);
    double* joined = arrays.data<double>(out, starts[count] * (columns < 0 ? 1 : columns));
    const auto first_row = [&](long long k) { return starts[k]; };
    return is_list(items.ptr()) && join_rows(items, first_row, columns, missing, joined);
  });
}

}  // namespace gpulp
