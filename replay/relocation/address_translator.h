// Puts this run's device addresses and shader group handles in the place of the recorded ones.
#pragma once

#include "replay/addresses/scanner.h"
#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Mapped memory, by the recording's offsets.
class HostMemoryAccess {
 public:
  virtual ~HostMemoryAccess() = default;

  virtual void write(ObjectId memory, uint64_t offset, Bytes data) = 0;
  virtual void read(ObjectId memory, uint64_t offset, std::span<std::byte> into) = 0;
};

class AddressTranslator {
 public:
  AddressTranslator(ReplayState& state, const addresses::CandidateUses& verdicts)
      : state_(state), verdicts_(verdicts) {}

  // Must be shown every call, while it still has its ids, and then be told to settle.
  void observe(const trace::Call& call, const codec::Decoded& decoded) {
    scanner_.observe(call, decoded);
  }
  void update_memory(HostMemoryAccess& memory);
  void forget(ObjectId object);

  // Makes a call that gives an address or a handle.
  void query_address(const ReplayCall& step);

  // Throws Error for an address among the arguments that is in no buffer.
  void rewrite(const ReplayCall& step);
  void apply(const fb::HostWrite& write, HostMemoryAccess& memory);

  // These turn what the replay's memory holds into what the recording's would: only where the host
  // has put an address, or wherever there seems to be one.
  void restore_known(ObjectId memory, uint64_t offset, std::span<std::byte> bytes) const;
  void restore_all(ObjectId memory, uint64_t offset, std::span<std::byte> bytes) const;

  // Of an address of this run. It has no buffer if there is none.
  struct BufferOffset {
    ObjectId buffer = 0;
    uint64_t offset = 0;
  };
  BufferOffset locate(uint64_t address) const;
  uint64_t size_of(ObjectId buffer) const { return scanner_.region_of(buffer).bounds.size(); }

 private:
  using Sighting = addresses::AddressCandidate;

  void query_group_handles(const ReplayCall& step);
  void note_replayed_value(addresses::AddressEntry& recorded, uint64_t now);
  uint64_t number_of(Bytes handle);
  bool is_address(const Sighting& sighting) const;
  Bytes replacement(const Sighting& sighting) const;
  void patch(std::span<std::byte> bytes, uint64_t offset, std::vector<const Sighting*> sightings,
             const char* place);
  void count(const Sighting& sighting, bool is_rewritten, const char* place);
  Range translate(const addresses::AddressScanner::Change& change, const char* place, bool undoes);
  void undo(const Sighting& dropped, ObjectId space, Range written, HostMemoryAccess& memory) const;
  void rewrite_push(const ReplayCall& step, const addresses::AddressScanner::Change& change);

  ReplayState& state_;
  const addresses::CandidateUses& verdicts_;
  addresses::AddressScanner scanner_;
  addresses::AddressTable replayed_;  // This run's values, with the recorded ones as counterparts.

  // A group's counterpart is its handle's number here.
  std::map<std::vector<std::byte>, uint64_t> handle_numbers_;
  std::vector<Bytes> handles_{{}};

  uint64_t counted_ = 0;
  std::vector<std::byte> translated_;
};

}  // namespace vkreel::replay
