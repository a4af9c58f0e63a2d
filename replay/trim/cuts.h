// Follows contents and state through all work. The first time that kept work needs something which
// left-out work has made, that is noted in the last cut, or the submit that made it is asked for.
#pragma once

#include "replay/trim/descriptors.h"
#include "replay/trim/effects.h"

namespace vkreel::trim {

struct Work {
  CallNumber call = 0;
  bool is_kept = false;
  Ref queue = nullptr;  // None for the host.

  // Kept only for what no cut can restore. It may need such things in turn, without end, so it does
  // without results of queries.
  bool is_producer = false;
};

class Cuts {
 public:
  Cuts(Plan& plan, Objects& objects, Descriptors& descriptors)
      : plan_(plan), objects_(objects), descriptors_(descriptors) {}

  // Nothing may be left out between a cut and the kept work that relies on it.
  void open(CallNumber before) { now_ = before; }

  void begin(Work work);
  void run(std::span<const std::shared_ptr<Recording>> recordings);
  void apply(const Effect& effect);

  void observe(const fb::HostWrite& write, bool is_kept);
  void observe(const fb::ObjectState& state);

  // Returns whether the trimmed replay will then have the same bytes there.
  bool keep_result(const fb::DeviceWrite& write);

  // Submits that were left out, but whose results no cut can restore.
  const std::set<CallNumber>& missed() const { return missed_; }

 private:
  void run(Recording& recording, bool only_contents);
  void repeat(const LeftOut& work);
  bool is_outdated(Settling& state) const;
  ObjectId queue_for(ObjectId last_user);
  void miss(CallNumber submit);

  // In cut_contents.cpp.
  void apply_to_image(const Effect& effect);
  void place(const Object& object, Image& image, uint32_t level, uint32_t layer);
  void apply_to_linear(const Effect& effect);
  Span& span_of(Object& memory);
  void store(Object& memory, Range range, const Ref& resource);

  void hand_over(const Effect& effect);
  void apply_to_queries(const Effect& effect);
  void place(Object& object, QueryPool& pool);
  void apply_to_event(const Effect& effect);
  void apply_to_structure(const Effect& effect);
  void read_set(const Effect& effect);
  void read_slot(const DescriptorSet::Slot& slot, uint64_t dynamic_offset);

  Plan& plan_;
  Objects& objects_;
  Descriptors& descriptors_;
  CallNumber now_ = 0;
  Work work_;
  bool has_guessed_ = false;  // That work, at a result of a query.
  uint64_t runs_ = 0;
  uint64_t left_out_ = 0;
  CallNumber last_left_out_ = 0;
  uint64_t changes_ = 0;  // By anything that was left out.
  std::set<CallNumber> missed_;
};

}  // namespace vkreel::trim
