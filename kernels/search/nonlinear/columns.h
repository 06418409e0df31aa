// Which nodes of a graph are worth a column of its relaxation.
#pragma once

#include "proof/nonlinear/graph.h"

namespace gpulp {
namespace {

// A term that varies by less than this share of the largest one in its sum is not worth a column.
constexpr double kNegligible = 1e-7;

inline void choose_columns(const Graph& g, const Range* z, char* wanted) {
  for (int k = 0; k < g.size; ++k) wanted[k] = k < g.variables;
  for (int k = g.size - 1; k >= g.variables; --k) {
    const Node& node = g.nodes[k];
    if (node.kind != kSum) {
      if (wanted[k]) wanted[node.first] = wanted[node.binary() ? node.second : node.first] = true;
      continue;
    }
    const auto size = [&](int t) {
      return g.term_weights[t].magnitude() * z[g.term_nodes[t]].width();
    };
    double largest = 0;
    for (int t = node.first; t < node.second; ++t)
      largest = larger(size(t) < infinity() ? size(t) : 0, largest);
    for (int t = node.first; t < node.second; ++t) {
      // A term that is held narrow still says something about its own arguments.
      const int term = g.term_nodes[t];
      if (term < g.variables || wanted[term]) continue;
      const double natural = g.term_weights[t].magnitude() * value_of(g, term, z).width();
      wanted[term] = !(natural < kNegligible * largest);
    }
  }
}

}  // namespace
}  // namespace gpulp
