// A large tableau in shares of a few rows, one for each block of a grid. A block that has updated
// its share prices it too, and leaves an offer. To price the tableau is then to take the best one.
#pragma once

#include "cuda/lanes.h"

#include "search/deferred_steps.h"

namespace gpulp {

constexpr int kShareRows = Block::kRowsAtOnce;

// By share. A score of 0 is no offer.
struct Offers {
  double* scores;
  int* rows;
};

// Some basic rows, as a tableau and a search of their own.
struct Share {
  Tableau t;
  Search s;
  int number;

  GPULP_METHOD Share(const Tableau& whole, const Search& search, int share)
      : t(whole), s(search), number(share) {
    const int first = number * kShareRows;
    t.m = smaller(kShareRows, whole.m - first);
    t.entries = row_of(whole, first);
    t.norms += first;
    t.deferred.factors = pending_factors(whole, first);
    s.values += first;
    s.row_lower += first;
    s.row_upper += first;
  }

  GPULP_METHOD void offer(const Settings& settings, const Offers& offers) const {
    double score;
    const int row = best_row<Block>(t, s, settings, score);
    Block::once([&] {
      offers.scores[number] = score;
      offers.rows[number] = number * kShareRows + row;
    });
  }
};

// What `price` would give.
GPULP_INLINE int best_offer(const Tableau& t, const Offers& offers) {
  ArgMax<Block> best;
  Block::sweep(1 + t.m / kShareRows,
               [&](Block::At at) { best.offer(at.load(offers.scores), at.index()); });
  double score;
  const int share = best.winner(score);
  return share < 0 ? -1 : offers.rows[share];
}

// How many of the touched rows, which are listed in order, come before this one.
GPULP_INLINE int touched_before(const Tableau& t, int row) {
  int low = 0;
  GPULP_ROLLED
  for (int high = t.control->touched; low < high;) {
    const int middle = (low + high) / 2;
    if (t.touched[middle] < row) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

// Finishes the pivot on a share, or flushes it if that is due. The last one has the objective too.
template <bool kDefers>
GPULP_INLINE void update_share(const Tableau& t, int share) {
  const int first = share * kShareRows, last = smaller(first + kShareRows, t.m + 1);
  if constexpr (kDefers) {
    if (t.control->due) flush_rows<Block>(t, first, last);
  } else {
    const int from = touched_before(t, first), to = touched_before(t, last);
    const int touched = t.control->touched;
    const bool upward = t.control->upward;
    eliminate<Block>(t, upward ? touched - to : from, upward ? touched - from : to);
  }
}

}  // namespace gpulp
