// What each descriptor holds, and which update put it there.
#pragma once

#include "replay/trim/objects.h"

namespace vkreel::trim {

// Descriptors are numbered through all bindings, as an update may run from one into the next.
struct SetLayout {
  struct Binding {
    uint32_t number;
    uint32_t count;
    bool is_dynamic;
    uint64_t first;
  };

  std::vector<Binding> bindings;  // By number, without the empty ones.
  uint64_t dynamic_count = 0;
};

struct DescriptorSet {
  struct Slot {
    CallNumber call = 0;
    bool is_kept = false;
    Descriptor descriptor;
    std::array<ObjectPtr, 2> held;  // The second is a sampler.
  };

  ObjectPtr layout;
  std::map<uint64_t, Slot> slots;
  bool is_kept = false;  // All its slots.

  // While no work is left out, the slots that it has had read need not be read again.
  std::optional<uint64_t> read_at_change;
  std::vector<uint64_t> unread;
};

class DescriptorTracker {
 public:
  DescriptorTracker(const TrimScope& outline, TrimPlan& plan, ObjectTable& objects)
      : scope_(outline), plan_(plan), objects_(objects) {}

  void observe(const trace::Call& call, const codec::Decoded& decoded, bool is_kept);

  // The plan then has what it now holds.
  void keep(Object& set);

 private:
  void write(const VkWriteDescriptorSet& write, VkDescriptorSet target);
  void copy(const VkCopyDescriptorSet& copy);
  void put(Object& set, uint64_t index, DescriptorSet::Slot slot);
  void keep(DescriptorSet::Slot& slot);

  const TrimScope& scope_;
  TrimPlan& plan_;
  ObjectTable& objects_;
  CallNumber now_ = 0;
  bool is_kept_ = false;  // That call.
};

}  // namespace vkreel::trim
