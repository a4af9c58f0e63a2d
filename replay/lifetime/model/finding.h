#pragma once

#include <functional>
#include <map>
#include <set>

#include "replay/lifetime/model/finding_parts.h"

namespace vkreel::lifetime {

enum class FindingKind : uint8_t {
  DestroyWhilePending,
  ResetWhilePending,
  DestroyWhileRecording,
  UseAfterDestroy,
  SubmitAfterDestroy,
  DoubleDestroy,
  UnknownHandle,
  NullHandle,
  WrongParent,
  InvalidDestroy,
  ConcurrentDestroy,
  Leak,
  AllocatorMismatch,
  InvalidAllocator,
};
enum class Severity : uint8_t { Warning, Error };

struct FindingKindInfo {
  const char* name;
  const char* summary;
};

// In the order of FindingKind.
std::span<const FindingKindInfo> finding_kinds();

const char* name_of(FindingKind kind);
const char* name_of(Severity severity);

// Whether correct programs get such warnings all the time. Those are folded whatever their stacks.
bool is_routine(WarningReason reason);

struct PendingWork {
  std::vector<PendingUse> uses;  // One for each queue: certain ones first, then the newest.
  LastWait last_wait;
  // The first use's submit, or a later one, that signals a fence or a timeline. May be null.
  std::shared_ptr<const Submit> submit_to_wait_for;
};

struct Finding {
  FindingKind kind{};
  Severity severity = Severity::Error;
  std::string vuid = {};
  NamedObject object = {};
  CallSite created = {};
  CallSite destroyed = {};  // Only if the object was destroyed before the faulty call.
  CallSite at = {};         // The faulty call.
  uint64_t count = 1;
  std::set<std::string> other_names = {};  // The first few other names among the repeats.

  // The rest depend on the kind.
  std::optional<PendingWork> pending = {};
  UsePath path = {};
  WarningReason warning_reason = WarningReason::None;
  std::string detail = {};  // The name of an argument, a feature or a callback.
  ObjectId owner = 0;
  ObjectId given_owner = 0;
  AllocatorId created_with = 0;
  AllocatorId given_allocator = 0;
  CallSite other_call = {};
  std::array<ThreadId, 2> threads = {};  // Of `at`, and of `other_call`.

  // The objects that the finding mentions by id, as they were at the time.
  std::map<ObjectId, NamedObject> names = {};
};

// Keeps the first finding of each bug, and counts its repeats.
class FindingLog {
 public:
  using Filter = std::function<bool(const Finding&)>;

  // The filter returns whether to keep a finding. It sees every repeat, as their names may differ.
  explicit FindingLog(Filter keep) : keep_(std::move(keep)) {}

  // Returns the bug's first finding, which may be this one; null if the filter drops it.
  Finding* add(Finding finding);

  const std::vector<Finding>& findings() const { return findings_; }

 private:
  using Key = std::tuple<FindingKind, Severity, std::string, api::HandleType, api::Command,
                         WarningReason, std::array<StackId, 3>, std::string>;

  Filter keep_;
  std::vector<Finding> findings_;
  std::map<Key, size_t> folded_;
};

}  // namespace vkreel::lifetime
