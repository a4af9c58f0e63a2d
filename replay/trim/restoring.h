// Writes the records of a cut, and the host's writes in a blanked range.
#pragma once

#include "replay/trim/output.h"
#include "replay/trim/writer.h"

namespace vkreel::trim {

class Restorer {
 public:
  Restorer(const Plan& plan, bool is_blank, const Source& source)
      : plan_(plan), is_blank_(is_blank), source_(source) {}

  void add_cut(const Cut& cut, CallNumber before, trace::FileWriter& out);
  void add_blanked(const fb::HostWrite& write, trace::FileWriter& out);

 private:
  void add_image(ObjectId id, const Cut::Image& image, CallNumber before, trace::FileWriter& out);
  void add_memory(std::pair<ObjectId, ObjectId> ids, const Cut::Memory& memory, CallNumber before,
                  trace::FileWriter& out);
  void note_addresses(ObjectId memory, uint64_t offset, Bytes blanked);

  const Plan& plan_;
  bool is_blank_;
  const Source& source_;
  std::map<ObjectId, RangeSet> addresses_;  // The words of blanked memory that may not be zero.
};

}  // namespace vkreel::trim
