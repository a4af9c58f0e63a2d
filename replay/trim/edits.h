// Fits each call to the objects that the trimmed trace has, and writes it.
#pragma once

#include "replay/trim/output.h"

namespace vkreel::trim {

class Editor {
 public:
  Editor(const Outline& outline, const Plan& plan, bool is_blank, Output& output)
      : outline_(outline), plan_(plan), is_blank_(is_blank), output_(output) {}

  // If the call is kept, `first` is called just before it is written.
  void take(const trace::Call& call, trace::Reader& reader, const std::function<void()>& first);

  void add_work(const trace::Call& call, const Cut::Work& work);

  bool exists(ObjectId id) const { return existing_.contains(id); }

 private:
  struct Existing {
    api::HandleType type;
    ObjectId parent;
    ObjectId surface;  // Of a swapchain.
    AllocatorId allocator;
    api::Command made_by;
  };

  static bool is_pool(api::HandleType type) {
    return type == api::HandleType::VkCommandPool || type == api::HandleType::VkDescriptorPool;
  }

  bool ends_something(const trace::Call& call, const codec::Decoded& decoded) const;
  void narrow(const trace::Call& call, const codec::Decoded& decoded);
  void narrow_submit(const trace::Call& call, void* arguments);
  void set_initial_value(api::Command command, const codec::Decoded& decoded);
  void mend_allocator(const trace::Call& call, codec::Decoded& decoded) const;
  void add_signals(const trace::Call& call, codec::Arena& arena);
  void add_descriptors(const trace::Call& call, std::vector<Descriptor> descriptors,
                       codec::Arena& arena);
  void clear_out(const trace::Call& call, ObjectId owner, codec::Arena& arena);
  void add_destroy(const trace::Call& call, ObjectId id, codec::Arena& arena);
  void note_objects(const trace::Call& call, const codec::Decoded& decoded);
  void forget_children(ObjectId parent);

  const Outline& outline_;
  const Plan& plan_;
  bool is_blank_;
  Output& output_;
  ObjectId last_id_ = plan_.last_id;
  std::map<ObjectId, Existing> existing_;
  std::set<std::pair<ObjectId, ObjectId>> children_;  // Each after its parent. Some have ended.
};

}  // namespace vkreel::trim
