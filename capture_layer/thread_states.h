// Finds the calling thread's state. In a library that is loaded late, each use of a thread_local is
// a function call, and the initial-exec TLS model could keep the library from loading. So most
// threads are found in a table, by their thread pointer.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

namespace vkreel::layer {

struct ThreadState;

class ThreadStates {
 public:
  [[gnu::always_inline]] static ThreadState* current() {
    const void* self = __builtin_thread_pointer();
    const Entry& entry = entry_of(self);
    if (entry.owner.load(std::memory_order_relaxed) == self) [[likely]] {
      return entry.state;
    }
    return load_thread_local();
  }

  // A thread must set it to null before it ends, as a new thread may get the same thread pointer.
  static void set_current(ThreadState* state) {
    thread_local_state = state;
    const void* self = __builtin_thread_pointer();
    Entry& entry = entry_of(self);
    const void* owner = nullptr;
    if (entry.owner.compare_exchange_strong(owner, self) || owner == self) {
      entry.state = state;
      entry.owner = state != nullptr ? self : nullptr;
    }
  }

  // In a forked child, which has one thread.
  static void forget_all() {
    thread_local_state = nullptr;
    for (Entry& entry : entries) {
      entry.owner = nullptr;
    }
  }

 private:
  struct Entry {
    std::atomic<const void*> owner;
    ThreadState* state;
  };

  static constexpr unsigned kEntryBits = 10;

  [[gnu::noinline]] static ThreadState* load_thread_local() { return thread_local_state; }

  [[gnu::always_inline]] static Entry& entry_of(const void* thread) {
    const auto page = static_cast<uint32_t>(reinterpret_cast<uintptr_t>(thread) >> 12U);
    return entries[page * 0x9E3779B9U >> (32 - kEntryBits)];
  }

  static inline constinit thread_local ThreadState* thread_local_state = nullptr;
  static inline constinit std::array<Entry, size_t{1} << kEntryBits> entries{};
};

}  // namespace vkreel::layer
