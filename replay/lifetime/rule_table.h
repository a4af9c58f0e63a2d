// The rows of rules/table.inc, sorted by the commands that they see.
#pragma once

#include "replay/lifetime/model/model.h"

namespace vkreel::lifetime {

// What is true of one call, as bits.
enum Condition : uint8_t {
  // A handle is null where Vulkan requires one, unknown or destroyed, depends on a destroyed
  // object, or does not belong to the dispatcher's device.
  kUnusualHandle = 1U << 0U,
  kTimed = 1U << 1U,  // The trace has its start and duration; not so for an ordinary vkCmd* call.
  kHasAllocator = 1U << 2U,
  kMissingDispatcher = 1U << 3U,  // The first argument should be a live object, and is not.
  kLiveDispatcher = 1U << 4U,
  kSucceeded = 1U << 5U,      // Its dispatcher is live, and its result is no error.
  kOpenRecording = 1U << 6U,  // Its dispatcher is a command buffer in the recording state.
  kDeviceLost = 1U << 7U,
};

struct Rule {
  void (*run)(Model&, const ObservedCall&);
  bool (*sees)(const api::CommandInfo&);
  unsigned conditions = 0;
};

// A test for Rule::sees. An extension's alias counts as its core command.
template <api::Command... kCommands>
bool one_of(const api::CommandInfo& info) {
  return ((info.canonical == kCommands) || ...);
}

class RuleTable {
 public:
  // The extra rules run before the built-in ones.
  explicit RuleTable(std::span<const Rule> extra = {});

  static const RuleTable& built_in();

  std::span<const Rule> rules_for(api::Command command) const {
    return by_command_[static_cast<size_t>(command)];
  }

 private:
  std::vector<std::vector<Rule>> by_command_;
};

}  // namespace vkreel::lifetime
