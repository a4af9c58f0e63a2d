// A hash table that is read without a lock, so that recording a vkCmd* never takes one.
// The caller keeps writers apart. A reader retries if entries moved while it looked.
#pragma once

#include <atomic>
#include <bit>
#include <compare>
#include <cstdint>
#include <memory>
#include <thread>
#include <vector>

namespace vkreel::layer {

struct HandleKey {
  uint64_t handle = 0;
  uint32_t space = 0;  // The handle's type and device.

  [[gnu::always_inline]] bool operator==(const HandleKey& other) const {
    return handle == other.handle && space == other.space;
  }
  auto operator<=>(const HandleKey&) const = default;
};

template <typename Value>
class HandleMap {
 public:
  HandleMap() { install(std::make_unique<Table>(kFirstCapacity)); }

  // The fast path of find(). It gives null if the key is not in its first slot, or if entries are
  // moving, and never another key's value.
  [[gnu::always_inline]] Value* try_find(HandleKey key) const {
    const uint32_t version = version_.load(std::memory_order_acquire);
    const Table& table = *table_.load(std::memory_order_acquire);
    const Slot& slot = table.slots[table.home(key)];
    Value* value = slot.get();
    return slot.key() == key && is_unchanged_since(version) ? value : nullptr;
  }

  Value* find(HandleKey key) const {
    for (;; std::this_thread::yield()) {
      const uint32_t version = version_.load(std::memory_order_acquire);
      const Table& table = *table_.load(std::memory_order_acquire);
      Value* value = table.probe(key).value;
      if (is_unchanged_since(version)) [[likely]] {
        return value;
      }
    }
  }

  void assign(HandleKey key, Value* value) {
    if (2 * (size_ + 1) > current().slots.size()) {
      grow();
    }
    const Found found = current().probe(key);
    size_ += found.value == nullptr ? 1 : 0;
    current().slots[found.index].set(key, value);
  }

  // Erases the key only if it has that value. The gap is closed by moving later entries back, so
  // the table never fills with tombstones.
  void erase(HandleKey key, const Value* expected) {
    Table& table = current();
    auto [gap, value] = table.probe(key);
    if (value != expected) {
      return;
    }
    // The entries are stored with release and loaded with acquire, so a reader that sees one move
    // sees the odd version too.
    const uint32_t version = version_.load(std::memory_order_relaxed);
    version_.store(version + 1, std::memory_order_relaxed);
    for (size_t i = table.wrap(gap + 1); table.slots[i].get() != nullptr; i = table.wrap(i + 1)) {
      const Slot& slot = table.slots[i];
      if (table.wrap(i - table.home(slot.key())) >= table.wrap(i - gap)) {
        table.slots[gap].set(slot.key(), slot.get());
        gap = i;
      }
    }
    table.slots[gap].set({}, nullptr);
    version_.store(version + 2, std::memory_order_release);
    --size_;
  }

 private:
  static constexpr size_t kFirstCapacity = 4096;

  // A writer stores the value last, and a reader loads it first, so a new value comes with its key.
  struct Slot {
    std::atomic<uint64_t> handle{0};
    std::atomic<uint32_t> space{0};
    std::atomic<Value*> value{nullptr};

    [[gnu::always_inline]] Value* get() const { return value.load(std::memory_order_acquire); }
    [[gnu::always_inline]] HandleKey key() const {
      return {handle.load(std::memory_order_acquire), space.load(std::memory_order_acquire)};
    }
    void set(HandleKey key, Value* new_value) {
      handle.store(key.handle, std::memory_order_release);
      space.store(key.space, std::memory_order_release);
      value.store(new_value, std::memory_order_release);
    }
  };

  struct Found {
    size_t index;
    Value* value;
  };

  struct Table {
    explicit Table(size_t capacity)
        : slots(capacity), mask(capacity - 1), shift(64 - std::countr_zero(capacity)) {}

    size_t wrap(size_t index) const { return index & mask; }

    [[gnu::always_inline]] size_t home(HandleKey key) const {
      constexpr uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
      const uint64_t mixed = (key.handle ^ uint64_t{key.space} << 40U) * kGoldenRatio;
      return static_cast<size_t>(mixed >> shift);
    }

    [[gnu::always_inline]] Found probe(HandleKey key) const {
      for (size_t i = home(key);; i = wrap(i + 1)) {
        Value* value = slots[i].get();
        if (value == nullptr || slots[i].key() == key) {
          return {i, value};
        }
      }
    }

    std::vector<Slot> slots;
    size_t mask;
    int shift;
  };

  // The version is odd while entries move, and an odd version never counts as unchanged.
  [[gnu::always_inline]] bool is_unchanged_since(uint32_t version) const {
    return (version & ~1U) == version_.load(std::memory_order_acquire);
  }

  Table& current() { return *tables_.back(); }

  void grow() {
    auto larger = std::make_unique<Table>(2 * current().slots.size());
    for (const Slot& slot : current().slots) {
      if (Value* value = slot.get()) {
        larger->slots[larger->probe(slot.key()).index].set(slot.key(), value);
      }
    }
    install(std::move(larger));
  }

  void install(std::unique_ptr<Table> table) {
    tables_.push_back(std::move(table));
    table_.store(&current(), std::memory_order_release);
  }

  // Old tables are kept, as a reader may still be in one. Together they are smaller than the
  // newest.
  std::vector<std::unique_ptr<Table>> tables_;
  std::atomic<const Table*> table_{nullptr};
  std::atomic<uint32_t> version_{0};
  size_t size_ = 0;
};

}  // namespace vkreel::layer
