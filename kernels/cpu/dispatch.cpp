#include <vector>

#include "cpu/path.h"

namespace gpulp {

const Path* const* supported_paths() {
  static const std::vector<const Path*> paths = [] {
    std::vector<const Path*> found;
#ifdef GPULP_X86_PATHS
    const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (has_avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl")) {
      found.push_back(&avx512);
    }
    if (has_avx2) found.push_back(&avx2);
#endif
    found.push_back(&portable);
    found.push_back(nullptr);
    return found;
  }();
  return paths.data();
}

}  // namespace gpulp
