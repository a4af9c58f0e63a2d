// The lifetime model and its rules. It is fed a trace's calls in order, needs no driver, and keeps
// only live objects. An object is in use where a submitted command or the submit itself names it.
#pragma once

#include <set>

#include "replay/lifetime/evidence.h"
#include "replay/lifetime/finding.h"

namespace vkreel::lifetime {

// What one call changed. It lasts until the next.
struct Outcome {
  std::vector<size_t> new_findings;  // Indices into findings().
  std::vector<ObjectId> ended;       // Also those that ended with their parent.
  std::vector<Point> still_using;    // The pending work that uses what the call destroys.
};

class Checker {
 public:
  const Outcome& observe(const trace::Call& call, const codec::Decoded& arguments);

  const std::vector<Finding>& findings() const { return findings_; }
  const Evidence& evidence() const { return evidence_; }

 private:
  struct Reference {
    ObjectId object;
    Site recorded;
  };

  struct Use {
    Point point;
    Site submit;
    ObjectId fence = 0;
    ObjectId command_buffer = 0;
    Site recorded;
    ObjectId through = 0;
  };

  struct Object {
    Named named;
    uint64_t handle = 0;
    ObjectId parent = 0;
    Site created;
    bool has_own_allocator = false;
    AllocatorId allocator = 0;
    std::set<ObjectId> children;
    std::vector<Use> uses;  // The latest on each queue.

    // A command buffer's current recording, and the last recording that named this object.
    std::vector<Reference> references;
    uint64_t recording = 0;
    uint64_t referenced_in = 0;
  };

  Object* find(ObjectId id);
  Named named(ObjectId id, api::HandleType type);
  ObjectId device_of(ObjectId id);

  void add_objects(const trace::Call& call, const codec::Decoded& arguments);
  template <typename Info>
  void rename(const Info* info, uint64_t Info::* handle);
  void record(const trace::Call& call, const codec::Decoded& arguments);
  bool refer(Object& buffer, const Reference& reference);
  void submit(const trace::Call& call, const api::Submission& submission);
  void mark(ObjectId id, Use use);
  void destroy(const trace::Call& call, const codec::Decoded& arguments);
  void end(ObjectId id);
  void end_children(Object& parent);

  void check_pending(const Object& object, const trace::Call& call);
  void check_allocator(Object& object, const trace::Call& call, AllocatorId given);
  void report(Finding finding);

  Evidence evidence_;
  std::unordered_map<ObjectId, Object> objects_;
  std::set<std::pair<uint64_t, ObjectId>> by_handle_;
  uint64_t recordings_ = 0;
  std::vector<Finding> findings_;
  std::map<std::tuple<FindingKind, Severity, api::Command, bool, StackId, StackId, std::string>,
           size_t>
      folded_;
  Outcome outcome_;
};

}  // namespace vkreel::lifetime
