// What the replay makes for a Vulkan object, stored by type. An attachment's destructor is its
// clean-up, and the engine decides when that is safe: see destroys.h.
#pragma once

#include <algorithm>
#include <memory>
#include <ranges>
#include <utility>
#include <vector>

namespace vkreel::replay {

class Attachments {
 public:
  Attachments() = default;
  Attachments(Attachments&&) = default;
  Attachments& operator=(Attachments&&) = delete;
  ~Attachments() { clear(); }

  // Adds one, even if there is another of its type. It never moves in memory.
  template <typename T, typename... Arguments>
  T& add(Arguments&&... arguments) {
    Owner owner(new T{std::forward<Arguments>(arguments)...},
                [](void* value) { delete static_cast<T*>(value); });
    return *static_cast<T*>(items_.emplace_back(Item{&type_tag<T>, std::move(owner)}).value.get());
  }

  // Adds one that only calls the function when it goes.
  template <typename Function>
  void on_release(Function function) {
    struct Guard {
      ~Guard() { run(); }
      Function run;
    };
    add<Guard>(std::move(function));
  }

  // The newest of its type, or null.
  template <typename T>
  T* find() const {
    for (const auto& item : std::views::reverse(items_)) {
      if (item.type == &type_tag<T>) {
        return static_cast<T*>(item.value.get());
      }
    }
    return nullptr;
  }

  // Adds one if there is none.
  template <typename T, typename... Arguments>
  T& get(Arguments&&... arguments) {
    T* found = find<T>();
    return found != nullptr ? *found : add<T>(std::forward<Arguments>(arguments)...);
  }

  bool empty() const { return items_.empty(); }

  void take_from(Attachments& other) {
    std::ranges::move(other.items_, std::back_inserter(items_));
    other.items_.clear();
  }

  // Destroys the newest first, so an attachment may refer to older ones.
  void clear() {
    while (!items_.empty()) {
      const Owner newest = std::move(items_.back().value);
      items_.pop_back();
    }
  }

 private:
  using Owner = std::unique_ptr<void, void (*)(void*)>;
  struct Item {
    const char* type;
    Owner value;
  };

  template <typename T>
  static inline char type_tag = 0;

  std::vector<Item> items_;
};

}  // namespace vkreel::replay
