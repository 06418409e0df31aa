// From a polytope to a scaled tableau in a finite box. A heuristic: it proves nothing.
#pragma once

#include "proof/pivot.h"
#include "search/small/workspace.h"

namespace gpulp {

// A scaled bound past this is as good as none.
constexpr double kHugeBound = 0x1p50;
// Sides without a bound get one at this multiple of the largest true bound.
constexpr double kArtificialBound = 0x1p26;

// A power of two near a magnitude, or 1 for 0. Both it and its inverse are normal.
template <class T>
GPULP_INLINE T unit_near(T size) {
  return size > 0.0 ? clamped(binade(size), T{} + 0x1p-1000, T{} + 0x1p1000) : T{} + 1.0;
}

template <class L>
GPULP_INLINE typename L::Vec centre_at(const Matrix& a, int i, typename L::At at) {
  const long long start = static_cast<long long>(i) * a.n;
  const auto lo = at.load_unpadded(a.lo + start);
  return a.lo == a.hi ? lo : 0.5 * lo + 0.5 * at.load_unpadded(a.hi + start);
}

template <class T>
GPULP_INLINE T ordinary_size(T bound) {
  return absolute(bound) < kHugeBound ? absolute(bound) : T{};
}

// Gives each column the unit that evens out the matrix, or its width if that is less: a thin box
// is then as easy as a wide one. Returns the largest ordinary bound in these units.
// Without kFitBox the units suit any later box.
template <class L, bool kFitBox = true>
GPULP_FUNCTION double choose_units(const Workspace& w) {
  using Vec = typename L::Vec;
  const int n = w.t.n;
  double largest = 1;
  L::sweep(n, [&](typename L::At at) { at.store(w.weights, Vec{}); });
  for (int i = 0; i < w.t.m; ++i) {
    Vec sizes{};
    L::sweep(n, [&](typename L::At at) {
      sizes = larger(sizes, absolute(centre_at<L>(w.polytope.a(), i, at)));
    });
    const double scale = 1 / unit_near(L::max(sizes));
    L::sweep(n, [&](typename L::At at) {
      at.store(w.weights,
               larger(at.load(w.weights), absolute(centre_at<L>(w.polytope.a(), i, at)) * scale));
    });
    largest = larger(largest, larger(ordinary_size(w.polytope.given().lo[n + i] * scale),
                                     ordinary_size(w.polytope.given().hi[n + i] * scale)));
  }
  Vec sizes{};
  L::sweep(n, [&](typename L::At at) {
    const Vec lo = at.load_unpadded(w.polytope.domain().lo),
              hi = at.load_unpadded(w.polytope.domain().hi);
    const Vec even = 1.0 / unit_near(at.load(w.weights));
    const Vec unit = !kFitBox ? even : lo < hi ? smaller(even, unit_near(hi - lo)) : Vec{};
    const Vec origin = clamped(Vec{}, at.load_unpadded(w.polytope.given().lo),
                               at.load_unpadded(w.polytope.given().hi));
    at.store_unpadded(w.units, unit);
    at.store_unpadded(w.origins, !kFitBox ? Vec{} : unit < even ? clamped(Vec{}, lo, hi) : origin);
    sizes = larger(sizes, larger(ordinary_size(lo / even), ordinary_size(hi / even)));
  });
  return larger(largest, L::max(sizes));
}

// Bounds the columns for the search. An implied bound is moved outward, so that it never has a
// multiplier; one that is missing becomes `artificial`.
template <class L>
GPULP_FUNCTION void box_columns(const Workspace& w, double artificial) {
  using Vec = typename L::Vec;
  L::sweep(w.t.n, [&](typename L::At at) {
    const Vec unit = at.load_unpadded(w.units), origin = at.load_unpadded(w.origins);
    const Vec lo = (at.load_unpadded(w.polytope.domain().lo) - origin) / unit;
    const Vec hi = (at.load_unpadded(w.polytope.domain().hi) - origin) / unit;
    const Vec lower =
        at.load_unpadded(w.polytope.given().lo) > -infinity() ? lo : lo - absolute(lo) - 1.0;
    const Vec upper =
        at.load_unpadded(w.polytope.given().hi) < infinity() ? hi : hi + absolute(hi) + 1.0;
    const Vec least = lower > -kHugeBound ? lower : smaller(upper, Vec{}) - artificial;
    const Vec most = upper < kHugeBound ? upper : larger(lower, Vec{}) + artificial;
    at.store_unpadded(w.lower, unit > 0.0 ? least : Vec{});
    at.store_unpadded(w.upper, unit > 0.0 ? most : Vec{});
  });
}

// Bounds a row's activity by the box of the columns, and with kFill makes it basic in that row.
template <class L, bool kFill = true>
GPULP_FUNCTION void load_row(const Workspace& w, int i) {
  using Vec = typename L::Vec;
  double* entries = row_of(w.t, i);
  Vec sizes{}, origins{}, lows{}, highs{}, squares{};
  L::sweep(w.t.n, [&](typename L::At at) {
    const Vec centre = centre_at<L>(w.polytope.a(), i, at),
              entry = centre * at.load_unpadded(w.units);
    const Vec low = entry * at.load_unpadded(w.lower), high = entry * at.load_unpadded(w.upper);
    sizes = larger(sizes, absolute(entry));
    origins = fma_up(centre, at.load_unpadded(w.origins), origins);
    lows = lows + smaller(low, high);
    highs = highs + larger(low, high);
    if constexpr (kFill) at.store(entries, entry);
  });
  const double unit = kFill ? unit_near(L::max(sizes)) : w.units[w.t.n + i], scale = 1 / unit;
  L::sweep(kFill ? w.t.n : 0, [&](typename L::At at) {
    const Vec entry = at.load(entries) * scale;
    squares = fma_up(entry, entry, squares);
    at.store(entries, entry);
  });
  double least, most, origin, norm;
  L::sum_both_up(lows, highs, least, most);
  L::sum_both_up(origins, squares, origin, norm);
  L::once([&] {
    const int s = w.t.n + i;
    const double lo = w.polytope.given().lo[s] - origin, hi = w.polytope.given().hi[s] - origin;
    w.units[s] = unit;
    w.lower[s] = clamped(least, lo, hi) * scale;
    w.upper[s] = clamped(most, lo, hi) * scale;
    w.has_lower[i] = !(least > lo);
    w.has_upper[i] = !(most < hi);
    if constexpr (kFill) {
      w.t.basic[i] = s;
      w.t.norms[i] = norm;
    }
  });
}

// Makes every activity basic.
template <class L, class Team>
GPULP_FUNCTION void load_tableau(Team& team, const Workspace& w) {
  team.share(w.t.m, w.t.n, [&](int first, int last) {
    for (int i = first; i < last; ++i) load_row<typename Team::Lanes>(w, i);
  });
  L::each(w.t.n, [&](int j) {
    w.t.nonbasic[j] = j;
    w.s.positions[j] = row_of(w.t, w.t.m)[j] = 0;
  });
  L::once([&] { *w.order = Order{}; });
}

}  // namespace gpulp
