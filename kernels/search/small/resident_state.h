// What a resident LP is made of. Python owns all of the memory, so that copying arrays copies it.
#pragma once

#include "proof/types.h"

namespace gpulp {

// It starts as zeros.
struct ResidentState {
  double bound;  // this and the next three are about the last `minimise`
  int pivots;
  int converged;
  int settled;
  int holds;   // a Holds
  int loaded;  // whether the tableau has a basis, even one that is due to be replaced
  double artificial;
  long long pivots_since_load;
};

struct Resident {
  DenseProgram lp;
  double* x;
  double* y;
  double* memory;
  ResidentState* state;
};

}  // namespace gpulp
