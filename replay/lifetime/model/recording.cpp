#include "replay/lifetime/model/recording.h"

#include <algorithm>

namespace vkreel::lifetime {

void Recording::retire() {
  executions();  // Collects them from the callers, which are about to be dropped.
  require_validation();
  if (primary_submits) {
    primary_submits->is_retired = true;
  }
  *this = {.command_buffer = command_buffer,
           .state = State::Retired,
           .known_executions = std::move(known_executions),
           .invalidation = std::move(invalidation)};
}

void Recording::add_caller(Caller caller) {
  // As append_and_prune does: executions() removes the retired callers.
  if (callers.size() == callers.capacity()) {
    executions();
    callers.reserve(2 * callers.size());
  }
  callers.push_back(std::move(caller));
}

void Recording::require_validation() const {
  for (const Caller& caller : callers) {
    caller.primary_submits->validated_at.reset();
  }
}

const std::vector<Recording::Execution>& Recording::executions() {
  for (const auto& [each, executed] : callers) {
    for (const std::shared_ptr<const Submit>& submit : each->submits) {
      const Execution execution{submit, executed, executed.exists() ? each->primary : 0};
      const auto known =
          std::ranges::find(known_executions, submit->batch.queue,
                            [](const Execution& old) { return old.submit->batch.queue; });
      if (known == known_executions.end()) {
        known_executions.push_back(execution);
      } else if (known->submit->batch.number < submit->batch.number) {
        *known = execution;
      }
    }
  }
  std::erase_if(callers, [](const Caller& caller) { return caller.primary_submits->is_retired; });
  return known_executions;
}

}  // namespace vkreel::lifetime
