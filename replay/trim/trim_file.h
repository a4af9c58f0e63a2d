// The trimmed file: its header, its clock, and the facts that its calls refer to.
#pragma once

#include "replay/trim/plan.h"
#include "trace_format/container/file_writer.h"

namespace vkreel::trim {

class TrimFile {
 public:
  TrimFile(const trace::Trace& trace, const TrimScope& scope, bool is_blank, const File& file);

  // Encodes these arguments in place of the call's own, unless they are empty.
  void add(const trace::Call& call, const codec::Decoded& arguments);

  // A call that the program did not make, just before or after `neighbour`.
  void add_synthetic(const trace::Call& neighbour, bool is_after, api::Command command,
                     void* arguments, AllocatorId allocator = 0);

  trace::FileWriter& records(FrameNumber frame, ThreadId thread);
  void finish(const std::set<std::string>& losses, bool ends_early);

 private:
  uint64_t shortened(uint64_t time) const;
  void shorten(trace::Call& call);

  template <typename Fact, typename Build>
  void describe(const trace::Facts::ById<Fact>& facts, uint32_t id, Build build);
  void describe_modules(std::span<const fb::CodeAddress> code);
  void describe(const trace::Call& call, const codec::Decoded& arguments);

  const trace::Trace& trace_;
  CallNumber first_call_;
  bool is_blank_;
  trace::FileWriter writer_;
  ByteBuffer bytes_;
  std::set<const void*> described_;

  // The stretches of time that are left out, each with the total length of the earlier ones.
  std::vector<std::pair<Range, uint64_t>> gaps_;
  uint64_t latest_ = 0;
  bool has_range_begun_ = false;
};

}  // namespace vkreel::trim
