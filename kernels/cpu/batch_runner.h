// The tasks of a batch on several threads, with the GIL released and Ctrl-C heard.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "cpu/bound_tableau.h"
#include "cpu/memory.h"

namespace gpulp {

inline long long task_doubles(const Path& path, const Batch& batch) {
  TaskQueue none{};
  Cancellation never{};
  return path.run_tasks(batch, none, nullptr, never);
}

class BatchRunner {
 public:
  BatchRunner(const Path& path, const Batch& batch) : path_(path), batch_(batch) {}

  void run(int threads) {
    const long long lps =
        batch_.group *
        (batch_.columns ? 2LL * std::min(batch_.column_group, batch_.column_count) : 1);
    // The entries that a task updates, if each LP takes a pivot for every fourth column.
    const long long cost = (batch_.m + 16LL) * (batch_.n + 16) * (1 + lps * (1 + batch_.n / 4));
    queue_.piece = std::max(1LL, kEntriesPerPiece / cost);
    const long long share = std::max(1LL, kEntriesPerThread / cost);
    const int workers =
        static_cast<int>(std::min<long long>(threads, (batch_.tasks + share - 1) / share));
    const long long size = task_doubles(path_, batch_) + (workers > 1 ? kGuardDoubles : 0);
    for (int k = 0; k < workers; ++k) workspaces_.emplace_back(size, true);
    {
      const KernelScope scope;
      std::vector<std::thread> helpers;
      try {
        for (int k = 1; k < workers; ++k) helpers.emplace_back(&BatchRunner::help, this, k);
      } catch (const std::system_error&) {  // the system allows no more
      }
      if (workers > 0) work(0, {poll_signals, this});
      // Only this thread hears a signal, so it must not block while others have long tasks left.
      while (!all_finish_soon(static_cast<int>(helpers.size()))) poll_signals(this);
      for (std::thread& helper : helpers) helper.join();
      if (batch_.columns && !cancelled_) path_.close_boxes(batch_);
    }
    if (cancelled_) throw nb::python_error();
  }

 private:
  // Enough to pay for a thread, and few enough to balance the load.
  static constexpr long long kEntriesPerThread = 1 << 19, kEntriesPerPiece = 1 << 17;

  // Two pages after each workspace, or one core's prefetcher would take the lines of another.
  static constexpr long long kGuardDoubles = 1024;

  void help(int worker) {
    const Environment environment(Rounding::kUpward);
    work(worker,
         {[](void* self) { return static_cast<BatchRunner*>(self)->cancelled_.load(); }, this});
    const std::lock_guard lock(mutex_);
    ++finished_;
    finishing_.notify_one();
  }

  bool all_finish_soon(int helpers) {
    std::unique_lock lock(mutex_);
    return finishing_.wait_for(lock, std::chrono::milliseconds(50),
                               [&] { return finished_ == helpers; });
  }

  void work(int worker, Cancellation cancellation) {
    path_.run_tasks(batch_, queue_, workspaces_[worker].data(), cancellation);
  }

  static bool poll_signals(void* context) {
    BatchRunner& self = *static_cast<BatchRunner*>(context);
    const Environment environment(Rounding::kNearest);
    const nb::gil_scoped_acquire acquired;
    if (!self.cancelled_ && PyErr_CheckSignals() != 0) self.cancelled_ = true;
    return self.cancelled_;
  }

  const Path& path_;
  const Batch& batch_;
  std::vector<Memory> workspaces_;
  TaskQueue queue_{};
  std::atomic<bool> cancelled_{false};
  std::mutex mutex_;
  std::condition_variable finishing_;
  int finished_ = 0;
};

}  // namespace gpulp
