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
  AddressTranslator(ReplayState& state, const addresses::CandidateUses& uses)
      : state_(state), uses_(uses) {}

  // Every call off the fast path must be observed while its arguments hold ids, and be followed by
  // update_memory, which translates values that were written before the program queried that
  // address.
  void observe(const trace::Call& call, const codec::Decoded& decoded) {
    scanner_.observe(call, decoded);
  }
  void update_memory(HostMemoryAccess& memory);
  void forget(ObjectId object);

  addresses::AddressScanner& scanner() { return scanner_; }

  // Makes a call that returns an address or a handle.
  void query_address(const ReplayCall& call);

  // Translates the call's arguments and inline data. Throws Error for an address argument that is
  // in no buffer.
  void rewrite(const ReplayCall& call);
  void apply(const fb::HostWrite& write, HostMemoryAccess& memory);

  // These put the recorded addresses back into bytes of the replay's memory: only where the host
  // wrote an address, or wherever there seems to be one.
  void restore_known(ObjectId memory, uint64_t offset, std::span<std::byte> bytes) const;
  void restore_all(ObjectId memory, uint64_t offset, std::span<std::byte> bytes) const;

  // Where an address of this run points. The buffer is 0 if it points into none.
  struct BufferOffset {
    ObjectId buffer = 0;
    uint64_t offset = 0;
  };
  BufferOffset locate(uint64_t address) const;
  uint64_t size_of(ObjectId buffer) const { return scanner_.region_of(buffer).bounds.size(); }

 private:
  using Candidate = addresses::AddressCandidate;

  void query_group_handles(const ReplayCall& call);
  void note_replayed_value(addresses::AddressEntry& recorded, uint64_t now);
  uint64_t number_of(Bytes handle);
  bool is_address(const Candidate& candidate) const;
  Bytes replacement(const Candidate& candidate) const;
  void patch(std::span<std::byte> bytes, uint64_t offset, std::vector<const Candidate*> candidates,
             const char* place);
  void count(const Candidate& candidate, bool is_rewritten, const char* place);
  Range translate(const addresses::AddressScanner::Change& change, const char* place, bool undoes);
  void undo(const Candidate& dropped, ObjectId storage, Range written,
            HostMemoryAccess& memory) const;
  void rewrite_push(const ReplayCall& call, const addresses::AddressScanner::Change& change);

  ReplayState& state_;
  const addresses::CandidateUses& uses_;
  addresses::AddressScanner scanner_;
  addresses::AddressTable replayed_;  // Translates from this run's values to the recorded ones.

  // A shader group handle is too long for a table entry, which holds its number here instead.
  std::map<std::vector<std::byte>, uint64_t> handle_numbers_;
  std::vector<Bytes> handles_{{}};

  uint64_t counted_ = 0;  // The serial of the last candidate that the report has counted.
  std::vector<std::byte> translated_;
};

}  // namespace vkreel::replay
