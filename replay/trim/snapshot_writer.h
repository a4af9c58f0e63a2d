// Writes the records of a snapshot, and the host's writes in a blanked range.
#pragma once

#include "replay/trim/trim_file.h"
#include "replay/trim/writer.h"

namespace vkreel::trim {

class SnapshotWriter {
 public:
  SnapshotWriter(const TrimPlan& plan, bool is_blank, const ContentSource& source)
      : plan_(plan), is_blank_(is_blank), source_(source) {}

  void add_snapshot(const Snapshot& snapshot, CallNumber before, trace::FileWriter& out);
  void add_blanked(const fb::HostWrite& write, trace::FileWriter& out);

 private:
  void charge(uint64_t bytes);
  void add_image(ObjectId id, const Snapshot::Image& image, CallNumber before,
                 trace::FileWriter& out);
  void add_memory(std::pair<ObjectId, ObjectId> ids, const Snapshot::Memory& memory,
                  CallNumber before, trace::FileWriter& out);
  void note_addresses(ObjectId memory, uint64_t offset, Bytes blanked);

  const TrimPlan& plan_;
  bool is_blank_;
  const ContentSource& source_;
  uint64_t stored_bytes_ = 0;
  std::map<ObjectId, RangeSet> addresses_;  // The words of blanked memory that may not be zero.
};

}  // namespace vkreel::trim
