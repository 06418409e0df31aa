// gpulp._native.GraphKernels. Each call takes many boxes, as arrays with a last axis of (lo, hi).
#include "cpu/bound_tableau.h"
#include "cpu/nonlinear/contractor.h"
#include "cpu/nonlinear/newton.h"
#include "cpu/nonlinear/relaxer.h"

namespace gpulp {
namespace {

// The work for one node of one box, in the tableau entries by which a crew counts.
constexpr long long kCostPerNode = 100;

class GraphKernels {
 public:
  // `owner` is a gpulp.nonlinear.graph.Graph.
  GraphKernels(nb::handle owner, int threads) : threads_(threads) {
    g_.size = nb::cast<int>(owner.attr("size"));
    g_.variables = nb::cast<int>(owner.attr("n"));
    const long long terms = nb::len(nb::handle(owner.attr("term_nodes")));
    g_.nodes =
        reinterpret_cast<const Node*>(arrays_.field<const int>(owner, "nodes", 3LL * g_.size));
    g_.term_nodes = arrays_.field<const int>(owner, "term_nodes", terms);
    g_.constants = ranges(arrays_, owner.attr("constants"), g_.size);
    g_.term_weights = ranges(arrays_, owner.attr("term_weights"), terms);
  }

  void evaluate_all(nb::handle nodes, nb::handle defined) {
    Arrays arrays;
    const long long count = nb::len(nodes);
    Range* z = ranges(arrays, nodes, count * g_.size);
    bool* ok = arrays.data<bool>(defined, count);
    share(count, 1, [&](long long first, long long last) {
      for (long long k = first; k < last; ++k) ok[k] = evaluate(g_, z + k * g_.size);
    });
  }

  void contract(nb::handle nodes, int slices, nb::handle alive) {
    Arrays arrays;
    const long long count = nb::len(nodes);
    Range* z = ranges(arrays, nodes, count * g_.size);
    bool* left = arrays.data<bool>(alive, count);
    share(count, 4 + slices * g_.variables, [&](long long first, long long last) {
      Contractor contractor(g_);
      for (long long k = first; k < last; ++k)
        left[k] = contractor.contract(z + k * g_.size, slices);
    });
  }

  void differentiate(nb::handle nodes, nb::handle outputs, nb::handle jacobians) {
    Arrays arrays;
    const long long count = nb::len(nodes), p = nb::len(outputs), n = g_.variables;
    Range* z = ranges(arrays, nodes, count * g_.size);
    Range* out = ranges(arrays, jacobians, count * p * n);
    const int* listed = arrays.data<const int>(outputs, p);
    share(count, 2, [&](long long first, long long last) {
      Differentiator differentiator(g_);
      for (long long k = first; k < last; ++k) {
        std::fill_n(out + k * p * n, p * n, kLine);
        if (!differentiator.take(z + k * g_.size)) continue;
        for (int i = 0; i < p; ++i)
          std::copy_n(differentiator.gradient(listed[i]), n, out + (k * p + i) * n);
      }
    });
  }

  void newton(nb::handle boxes, nb::handle equations, nb::handle unknowns, nb::handle verdicts) {
    Arrays arrays;
    const long long count = nb::len(boxes);
    const int p = static_cast<int>(nb::len(equations));
    Range* x = ranges(arrays, boxes, count * g_.variables);
    const int *rows = arrays.data<const int>(equations, p),
              *columns = arrays.data<const int>(unknowns, p);
    int* found = arrays.data<int>(verdicts, count);
    share(count, 2 + p, [&](long long first, long long last) {
      Newton method(g_, rows, columns, p);
      for (long long k = first; k < last; ++k) found[k] = method.narrow(x + k * g_.variables);
    });
  }

  void relax(nb::handle nodes, nb::handle sums, nb::handle a, nb::handle sides, nb::handle widths,
             nb::handle remainders) {
    Arrays arrays;
    const long long count = nb::len(nodes), s = nb::len(sums);
    const long long n =
        std::count_if(g_.nodes, g_.nodes + g_.size, [](Node v) { return v.kind != kSum; });
    const long long m = (n - g_.variables) * kRowsPerNode + s;
    const Range* z = ranges(arrays, nodes, count * g_.size);
    const int* listed = arrays.data<const int>(sums, s);
    const Relaxation all{arrays.data<double>(a, count * m * n), ranges(arrays, sides, count * m),
                         arrays.data<double>(widths, count * n),
                         ranges(arrays, remainders, count * s)};
    share(count, 8, [&](long long first, long long last) {
      Relaxer relaxer(g_, listed, static_cast<int>(s));
      for (long long k = first; k < last; ++k) {
        relaxer.relax(z + k * g_.size, {all.a + k * m * n, all.sides + k * m, all.widths + k * n,
                                        all.remainders + k * s});
      }
    });
  }

 private:
  static Range* ranges(Arrays& arrays, nb::handle array, long long count) {
    return reinterpret_cast<Range*>(arrays.data<double>(array, 2 * count));
  }

  template <class Body>
  void share(long long count, long long effort, Body body) {
    const KernelScope scope;
    const Crew::Job job = [](const void* context, int first, int last) {
      (*static_cast<const Body*>(context))(first, last);
    };
    Crew(threads_).share(static_cast<int>(count), 1 + effort * kCostPerNode * g_.size, job, &body);
  }

  const int threads_;
  Arrays arrays_;
  Graph g_{};
};

}  // namespace

void bind_graph_kernels(nb::module_& module) {
  module.attr("ROWS_PER_NODE") = kRowsPerNode;
  nb::class_<GraphKernels>(module, "GraphKernels")
      .def(nb::init<nb::handle, int>())
      .def("evaluate", &GraphKernels::evaluate_all)
      .def("contract", &GraphKernels::contract)
      .def("differentiate", &GraphKernels::differentiate)
      .def("newton", &GraphKernels::newton)
      .def("relax", &GraphKernels::relax);
}

}  // namespace gpulp
