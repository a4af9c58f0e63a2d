// Follows contents and state through all work, kept or omitted. When kept work first reads
// something that omitted work made, that goes into the current snapshot. If no snapshot can hold
// it, as with an acceleration structure, the submit that made it is required instead.
#pragma once

#include "replay/trim/accesses.h"
#include "replay/trim/descriptors.h"

namespace vkreel::trim {

struct WorkItem {
  CallNumber call = 0;
  bool is_kept = false;
  ObjectPtr queue = nullptr;  // None for the host.

  // Kept only because no snapshot can hold what it makes. Query results that it reads could
  // require ever earlier submits, so it gets stand-in results where those exist.
  bool is_producer = false;
};

class SnapshotPlanner {
 public:
  SnapshotPlanner(TrimPlan& plan, ObjectTable& objects, DescriptorTracker& descriptors)
      : plan_(plan), objects_(objects), descriptors_(descriptors) {}

  // No work may be omitted between a snapshot and the kept work that relies on it.
  void start_snapshot(CallNumber before) { snapshot_call_ = before; }

  void begin_work(WorkItem work);
  void run(std::span<const std::shared_ptr<Recording>> recordings);
  void apply(const ResourceAccess& access);

  void observe(const fb::HostWrite& write, bool is_kept);
  void observe(const fb::ObjectState& state);

  // Returns whether the trimmed replay will then have the same bytes there.
  bool keep_device_write(const fb::DeviceWrite& write);

  // Omitted submits whose results kept work needs, and no snapshot can hold.
  const std::set<CallNumber>& required_submits() const { return required_submits_; }

 private:
  void run(Recording& recording, bool only_contents);
  void repeat(const OmittedCommand& omitted);
  // Whether shaders of omitted work may have written it since kept work last asked.
  bool is_outdated(RestoreState& state) const;
  ObjectId queue_for(ObjectId last_user);
  void require_submit(CallNumber submit);

  // In snapshot_contents.cpp.
  void apply_to_image(const ResourceAccess& access);
  void restore_state(const Object& object, ImageState& image, uint32_t level, uint32_t layer);
  void apply_to_buffer(const ResourceAccess& access);
  MemoryState& memory_state(Object& memory);
  void store_bytes(Object& memory, Range range, const ObjectPtr& resource);

  void transfer_ownership(const ResourceAccess& access);
  void apply_to_queries(const ResourceAccess& access);
  void restore_state(Object& object, QueryPool& pool);
  void apply_to_event(const ResourceAccess& access);
  void apply_to_structure(const ResourceAccess& access);
  void read_set(const ResourceAccess& access);
  void read_slot(const DescriptorSet::Slot& slot, uint64_t dynamic_offset);

  TrimPlan& plan_;
  ObjectTable& objects_;
  DescriptorTracker& descriptors_;
  CallNumber snapshot_call_ = 0;
  WorkItem work_;
  bool has_guessed_query_ = false;  // The current work has read a stand-in result.
  uint64_t runs_ = 0;
  uint64_t omitted_submits_ = 0;
  CallNumber last_omitted_call_ = 0;
  uint64_t omitted_changes_ = 0;  // Counts omitted submits, host calls and host writes.
  std::set<CallNumber> required_submits_;
};

}  // namespace vkreel::trim
