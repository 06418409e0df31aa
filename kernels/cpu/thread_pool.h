// Threads that help with one call into the kernels.
//
// A pool starts its threads when the first large job comes, and they end with it. So nothing
// outlives a call: callers share no threads, and a forked process misses none.
#pragma once

namespace gpulp {

class ThreadPool {
 public:
  using Job = void (*)(const void* context, int first, int last);

  // At most `threads` work at once, the caller included.
  explicit ThreadPool(int threads);
  ~ThreadPool();
  ThreadPool(const ThreadPool&) = delete;
  ThreadPool& operator=(const ThreadPool&) = delete;

  // Calls `job` on ranges that cover 0 to count - 1, and returns when all are done.
  // `cost` is the work for one item, in tableau entries. Helpers round upward.
  void share(int count, long long cost, Job job, const void* context);

 private:
  struct Helpers;
  int threads_;
  Helpers* helpers_ = nullptr;
};

}  // namespace gpulp
