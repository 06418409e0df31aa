// Entry points that take the place of CuPy's compiled wrappers of the CUDA API, and call Python.
// A callback of ctypes would not do, since it cannot raise.
#include <Python.h>

#include <utility>

namespace {

using Word = unsigned long long;
constexpr int kSlots = 160;

PyObject* dispatch;
Word failures[kSlots];

// All their arguments are integers or pointers. Those past a wrapper's own are noise.
template <int kSlot>
Word enter(Word a, Word b, Word c, Word d, Word e, Word f, Word g, Word h, Word i, Word j) {
  PyObject* result =
      PyObject_CallFunction(dispatch, "iKKKKKKKKKK", kSlot, a, b, c, d, e, f, g, h, i, j);
  if (!result) return failures[kSlot];
  const Word word = PyLong_AsUnsignedLongLongMask(result);
  Py_DECREF(result);
  return word;
}

template <int... kSlot>
void* entry_of(int slot, std::integer_sequence<int, kSlot...>) {
  void* const entries[] = {reinterpret_cast<void*>(enter<kSlot>)...};
  return entries[slot];
}

}  // namespace

// `handler(slot, *words)` gives the result. If it raises, the entry point returns `failure`.
extern "C" void* harness_hook(PyObject* handler, int slot, Word failure) {
  Py_INCREF(dispatch = handler);
  failures[slot] = failure;
  return entry_of(slot, std::make_integer_sequence<int, kSlots>());
}
