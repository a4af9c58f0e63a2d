// Decides which calls the trimmed trace has, edits each to name only objects that exist there, and
// writes it.
#pragma once

#include "replay/trim/trim_file.h"

namespace vkreel::trim {

class CallEditor {
 public:
  CallEditor(const TrimScope& scope, const TrimPlan& plan, bool is_blank, TrimFile& output)
      : scope_(scope), plan_(plan), is_blank_(is_blank), output_(output) {}

  // If the call is kept, `before_write` is called just before it is written.
  void take(const trace::Call& call, trace::Reader& reader,
            const std::function<void()>& before_write);

  void add_repeated_command(const trace::Call& call, const Snapshot::Command& repeated);

  bool exists(ObjectId id) const { return live_objects_.contains(id); }

 private:
  struct LiveObject {
    api::HandleType type;
    ObjectId parent;
    ObjectId surface;  // Of a swapchain.
    AllocatorId allocator;
    api::Command created_by;
  };

  static bool is_pool(api::HandleType type) {
    return type == api::HandleType::VkCommandPool || type == api::HandleType::VkDescriptorPool;
  }

  bool destroys_kept_object(const trace::Call& call, const codec::Decoded& decoded) const;
  void remove_omitted(const trace::Call& call, const codec::Decoded& decoded);
  void remove_omitted_from_submit(const trace::Call& call, void* arguments);
  void set_initial_value(api::Command command, const codec::Decoded& decoded);
  void fix_allocator(const trace::Call& call, codec::Decoded& decoded) const;
  void add_signals(const trace::Call& call, codec::Arena& arena);
  void add_descriptors(const trace::Call& call, std::vector<SavedDescriptor> descriptors,
                       codec::Arena& arena);
  void destroy_remaining_children(const trace::Call& call, ObjectId owner, codec::Arena& arena);
  void add_destroy(const trace::Call& call, ObjectId id, codec::Arena& arena);
  void note_objects(const trace::Call& call, const codec::Decoded& decoded);
  void forget_children(ObjectId parent);

  const TrimScope& scope_;
  const TrimPlan& plan_;
  bool is_blank_;
  TrimFile& output_;
  ObjectId last_id_ = plan_.last_id;
  std::map<ObjectId, LiveObject> live_objects_;
  std::set<std::pair<ObjectId, ObjectId>> children_;  // Parent and child. Some are destroyed.
};

}  // namespace vkreel::trim
