// The part of a trace that the recording process keeps mapped. Threads write their records here,
// so the records outlive the process without any signal handler.
//
// Each thread appends to a page of its own and publishes by storing the page's length. A page is
// reused only after the chunk that holds its records has been written to the file.
#pragma once

#include <array>
#include <atomic>
#include <span>

#include "trace_format/container/records.h"

namespace vkreel::trace {

inline constexpr size_t kPageBytes = size_t{32} << 10;
inline constexpr size_t kSpoolAlignment = 4096;

template <typename T>
T load_acquire(const T& shared) {
  return __atomic_load_n(&shared, __ATOMIC_ACQUIRE);
}

template <typename T>
void store_release(T& shared, std::type_identity_t<T> value) {
  __atomic_store_n(&shared, value, __ATOMIC_RELEASE);
}

struct alignas(64) SpoolState {
  uint64_t in_use;
  uint64_t chunks_written;
  uint64_t stopped_after;  // If recording failed: 1 + how many ordered records still count.
  std::array<char, 488> stop_reason;
};

// The call that a thread is in.
struct alignas(64) ThreadSlot {
  static constexpr unsigned kCommandBits = 16;

  uint64_t call;  // 0, or the thread's earlier calls << kCommandBits | 1 + the command.
  uint64_t begin;
  ThreadId thread;
  uint32_t argument_size;  // 0 where only the command is known.
  std::array<std::byte, 488> arguments;
};

struct alignas(64) PageState {
  static constexpr ThreadId kClaimed = 0xFFFFFFFF;
  static constexpr uint32_t kClosed = 0x80000000;

  ThreadId thread;  // 0 if the page is free.
  uint32_t ordinal;
  uint32_t used;
};

struct SpoolSize {
  uint32_t slots;
  uint32_t pages;

  uint64_t control_bytes() const {
    const uint64_t bytes = sizeof(SpoolState) + uint64_t{slots} * sizeof(ThreadSlot) +
                           uint64_t{pages} * sizeof(PageState);
    return bytes + -bytes % kSpoolAlignment;
  }
  uint64_t bytes() const { return control_bytes() + uint64_t{pages} * kPageBytes; }
};

class Spool {
 public:
  Spool() = default;
  Spool(std::byte* memory, SpoolSize size) : memory_(memory), size_(size) {}

  SpoolState& state() const { return *reinterpret_cast<SpoolState*>(memory_); }

  std::span<ThreadSlot> slots() const {
    return {reinterpret_cast<ThreadSlot*>(memory_ + sizeof(SpoolState)), size_.slots};
  }

  std::span<PageState> pages() const {
    return {reinterpret_cast<PageState*>(slots().data() + size_.slots), size_.pages};
  }

  std::byte* page_data(size_t index) const {
    return memory_ + size_.control_bytes() + index * kPageBytes;
  }

 private:
  std::byte* memory_ = nullptr;
  SpoolSize size_{};
};

// An ordered record takes the next sequence number. A vkCmd* only reads the counter, which keeps
// that cache line shared, and so sorts just before the next ordered record.
constexpr uint64_t ordered_key(uint64_t sequence) { return 2 * sequence + 1; }
constexpr uint64_t unordered_key(uint64_t counter) { return 2 * counter; }

}  // namespace vkreel::trace
