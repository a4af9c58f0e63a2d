// The state that all handlers share.
#pragma once

#include <set>

#include "replay/engine/device.h"
#include "replay/engine/report.h"
#include "replay/engine/validation.h"
#include "replay/lifetime/model/model.h"
#include "replay/portability/survey.h"
#include "trace_format/container/reader.h"

namespace vkreel::replay {

// One of the program's objects. What only one handler needs to know of it is an attachment.
struct ReplayObject {
  uint64_t handle = 0;
  api::HandleType type{};
  // A call that records, binds or writes it was left out, so it must not reach the device.
  bool is_incomplete = false;
  // Work may use it after the program has destroyed it, so it lasts as long as its device.
  bool outlives_destroy = false;
  Instance* instance = nullptr;
  Device* device = nullptr;
  const VkAllocationCallbacks* allocator = nullptr;  // The one that it was created with.
  uint64_t pool = 0;                                 // For a descriptor set, its pool's handle.
  Attachments attachments;
  Attachments recording;  // For a command buffer, those of its current recording.
};

class ObjectTable {
 public:
  // Null if there is no such object.
  [[gnu::always_inline]] ReplayObject* find(ObjectId id) const { return table_[id].get(); }
  [[gnu::always_inline]] ReplayObject* find(const codec::HandleUse& use) const {
    ReplayObject* object = find(use.id);
    return object != nullptr && object->type == use.type ? object : nullptr;
  }

  // Null if there is no such object, or it has no such attachment.
  template <typename T>
  T* attached(ObjectId id) const {
    const ReplayObject* object = find(id);
    return object != nullptr ? object->attachments.find<T>() : nullptr;
  }

  ReplayObject& find_or_add(ObjectId id) {
    if (ReplayObject* known = find(id)) {
      return *known;
    }
    auto added = std::make_unique<ReplayObject>();
    ReplayObject& object = *added;
    table_.insert(id, std::move(added));
    return object;
  }

  void erase(ObjectId id) { table_.take(id); }

 private:
  lifetime::IdTable<std::unique_ptr<ReplayObject>> table_;
};

struct ReplayState {
  // Counts a way in which the replay departs from the trace.
  void note_substitution(const std::string& what) { ++report.substitutions[what]; }

  bool is_blank_trim() const { return trace.trim() != nullptr && trace.trim()->is_blank(); }

  const trace::Trace& trace;
  const ReplaySettings& options;
  const portability::Survey* survey;  // Null while the GPU seems to be the recorded one.
  ReplayReport& report;
  ObjectTable objects = {};

  // Work has been left out, so what the program waits for may never happen.
  bool has_diverged = false;

  std::set<ObjectId> imported = {};  // The fences and semaphores with an imported payload.
  ValidationErrors validation{options.validate, survey != nullptr};
};

}  // namespace vkreel::replay
