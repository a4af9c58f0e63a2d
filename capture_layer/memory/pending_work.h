// The submitted work that may write host-visible memory, from its submit until it is known to be
// done. While it runs, changes to its ranges count as the device's. Work that waits for the host
// to signal has not begun, so changes made until then are the host's.
//
// Not thread-safe: MemoryTracker holds its lock around every call.
#pragma once

#include <deque>

#include "capture_layer/call.h"
#include "vk_common/submission.h"

namespace vkreel::layer {

class PendingWork {
 public:
  using Serial = uint64_t;

  struct Position {
    VkQueue queue;
    Serial serial;
  };

  // Adds a submission that is about to be made. Returns its end if it writes anything.
  std::optional<Position> submit(Call& call, const common::Submission& submission);

  // The allocations that have a buffer with a device address.
  std::map<std::shared_ptr<Allocation>, const Dispatch*, Allocation::ById> addressed;

  void host_signals(SyncObject& gate, uint64_t value);

  // All work up to `position` is done: takes what it wrote into the allocations' copies.
  // `after_mark` is as in fb::DeviceWrite.
  void finished(Position position, uint64_t after_mark, trace::Stream& stream);

  // The program knows so too, and may now write there as it likes.
  void confirmed(Position position, trace::Stream& stream);

  std::optional<Position> position_of(ObjectId fence) const;
  std::vector<Position> positions_of(const SyncObject& timeline, uint64_t reached) const;
  std::optional<Position> first_to_set(const SyncObject& event) const;
  std::optional<Position> end_of(VkQueue queue) const;
  bool waits_for_host(VkQueue queue) const;
  // Whether the work up to `position` cannot finish before the gate has reached that value.
  bool depends_on(Position position, const SyncObject& gate, uint64_t value) const;
  void forget(VkQueue queue) { queues_.erase(queue); }

  // Without a range, it is one of the regular comparisons, of all that is mapped.
  void record_host_writes(Allocation& allocation, trace::Stream& stream,
                          std::optional<Range> within = {}) const;
  RangeSet busy_ranges(const Allocation& allocation) const;

  // Whether to wait for the work up to here at once. That is the only sure way to tell the host's
  // writes from a shader's within one range, but it stalls the program. So it is done for an
  // allocation's first few submissions, and from then on only if the host has been seen writing
  // there while the work was pending.
  bool deserves_wait(Position position);
  void give_up_waiting(Call& call, Position position);

 private:
  struct Signal {
    std::shared_ptr<SyncObject> gate;
    uint64_t value;

    // Only an event goes back, when it is reset.
    void apply() const {
      gate->pending_value = value == 0 ? 0 : std::max(gate->pending_value, value);
    }
  };
  using Writes = std::map<std::pair<std::shared_ptr<Allocation>, WriteKind>, RangeSet>;

  enum class State : uint8_t { Blocked, Running, Finished };

  struct Step {
    Serial serial = 0;
    State state = State::Blocked;
    bool waited_for = false;
    std::vector<Signal> waits;
    std::vector<Signal> signals;
    Writes writes;
    bool writes_by_address = false;
    bool has_new_writer = false;
    ObjectId fence = 0;
  };
  using Steps = std::deque<Step>;

  void add_effects(Steps& steps, const CommandBuffer& buffer);
  void add_address_writes(Call& call, Step& step);
  Step& add_step(Steps& steps);
  void start_what_can();
  RangeSet ranges_of(const Allocation& allocation, bool (*wanted)(const Step&, WriteKind)) const;
  static void drop_idle(Steps& steps);

  std::map<VkQueue, Steps> queues_;
  std::set<uint32_t> address_writers_;  // That have been submitted.
  Serial last_serial_ = 0;
};

}  // namespace vkreel::layer
