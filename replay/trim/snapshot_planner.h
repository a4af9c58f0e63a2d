// Follows contents and state through all work. The first time that kept work needs something which
// left-out work has made, that is noted in the last cut, or the submit that made it is asked for.
#pragma once

#include "replay/trim/accesses.h"
#include "replay/trim/descriptors.h"

namespace vkreel::trim {

struct WorkItem {
  CallNumber call = 0;
  bool is_kept = false;
  ObjectPtr queue = nullptr;  // None for the host.

  // Kept only for what no cut can restore. It may need such things in turn, without end, so it does
  // without results of queries.
  bool is_producer = false;
};

class SnapshotPlanner {
 public:
  SnapshotPlanner(TrimPlan& plan, ObjectTable& objects, DescriptorTracker& descriptors)
      : plan_(plan), objects_(objects), descriptors_(descriptors) {}

  // Nothing may be left out between a cut and the kept work that relies on it.
  void start_snapshot(CallNumber before) { snapshot_call_ = before; }

  void begin_work(WorkItem work);
  void run(std::span<const std::shared_ptr<Recording>> recordings);
  void apply(const ResourceAccess& effect);

  void observe(const fb::HostWrite& write, bool is_kept);
  void observe(const fb::ObjectState& state);

  // Returns whether the trimmed replay will then have the same bytes there.
  bool keep_device_write(const fb::DeviceWrite& write);

  // Submits that were left out, but whose results no cut can restore.
  const std::set<CallNumber>& required_submits() const { return required_submits_; }

 private:
  void run(Recording& recording, bool only_contents);
  void repeat(const OmittedCommand& work);
  bool is_outdated(RestoreState& state) const;
  ObjectId queue_for(ObjectId last_user);
  void require_submit(CallNumber submit);

  // In cut_contents.cpp.
  void apply_to_image(const ResourceAccess& effect);
  void restore_state(const Object& object, ImageState& image, uint32_t level, uint32_t layer);
  void apply_to_buffer(const ResourceAccess& effect);
  MemoryState& memory_state(Object& memory);
  void store_bytes(Object& memory, Range range, const ObjectPtr& resource);

  void transfer_ownership(const ResourceAccess& effect);
  void apply_to_queries(const ResourceAccess& effect);
  void restore_state(Object& object, QueryPool& pool);
  void apply_to_event(const ResourceAccess& effect);
  void apply_to_structure(const ResourceAccess& effect);
  void read_set(const ResourceAccess& effect);
  void read_slot(const DescriptorSet::Slot& slot, uint64_t dynamic_offset);

  TrimPlan& plan_;
  ObjectTable& objects_;
  DescriptorTracker& descriptors_;
  CallNumber snapshot_call_ = 0;
  WorkItem work_;
  bool has_guessed_query_ = false;  // That work, at a result of a query.
  uint64_t runs_ = 0;
  uint64_t omitted_submits_ = 0;
  CallNumber last_omitted_call_ = 0;
  uint64_t omitted_changes_ = 0;  // By anything that was left out.
  std::set<CallNumber> required_submits_;
};

}  // namespace vkreel::trim
