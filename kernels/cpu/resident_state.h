// What a resident LP is made of. Python owns all of the memory, so that copying arrays copies it.
#pragma once

namespace gpulp {

// It starts as zeros.
struct ResidentState {
  double bound;  // this and the next four are about the last `minimise`
  int pivots;
  int converged;
  int settled;
  int has_multipliers;
  int warmth;  // a Warmth
  int loaded;  // whether the tableau has a basis, even one that is due to be replaced
  double artificial;
  long long pivots_since_load;
};

struct Resident {
  const double* a_lo;  // dense
  const double* a_hi;
  const double* c_lo;
  const double* c_hi;
  const double* lower;  // by variable
  const double* upper;
  double* x;
  double* y;
  double* memory;
  ResidentState* state;
  double offset;  // no more than the true one
  int m, n;
  bool implied_bounds;  // whether proofs may use them
};

}  // namespace gpulp
