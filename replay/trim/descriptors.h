// What each descriptor holds, and which update put it there.
#pragma once

#include "replay/trim/objects.h"
#include "vk_common/descriptors.h"

namespace vkreel::trim {

struct DescriptorSet {
  struct Slot {
    CallNumber call = 0;  // The update.
    bool is_kept = false;
    SavedDescriptor descriptor;
    ObjectPtr resource;
    ObjectPtr sampler;
  };

  const common::SetLayout& layout() const {
    static const common::SetLayout empty;
    return layout_object ? layout_object->state<common::SetLayout>() : empty;
  }

  ObjectPtr layout_object;
  std::map<uint64_t, Slot> slots;  // By the layout's index.
  bool is_kept = false;            // All its slots are.

  // SnapshotPlanner's count of omitted changes when kept work last read the whole set. While that
  // count stands, only the slots that were written since need to be read again.
  std::optional<uint64_t> read_at_change;
  std::vector<uint64_t> unread;
};

class DescriptorTracker {
 public:
  DescriptorTracker(const TrimScope& scope, TrimPlan& plan, ObjectTable& objects)
      : scope_(scope), plan_(plan), objects_(objects) {}

  void observe(const trace::Call& call, const codec::Decoded& decoded, bool is_kept);

  // Puts the descriptors that the set holds at this point into the plan.
  void keep(Object& set);

 private:
  void write(Object& set, const VkWriteDescriptorSet& write);
  void copy(Object& source, Object& target, const VkCopyDescriptorSet& copy);
  void put(Object& set, uint64_t index, DescriptorSet::Slot slot) const;
  void keep(DescriptorSet::Slot& slot);

  const TrimScope& scope_;
  TrimPlan& plan_;
  ObjectTable& objects_;
  CallNumber call_ = 0;
  bool is_call_kept_ = false;
};

}  // namespace vkreel::trim
