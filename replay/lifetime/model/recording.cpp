#include "replay/lifetime/model/recording.h"

#include <algorithm>

namespace vkreel::lifetime {

void Recording::retire() {
  executions();
  unsettle();
  if (run) {
    run->is_over = true;
  }
  *this = {.command_buffer = command_buffer,
           .state = State::Retired,
           .known_executions = std::move(known_executions),
           .invalid = std::move(invalid)};
}

void Recording::add_caller(Caller caller) {
  if (callers.size() == callers.capacity()) {
    executions();
    callers.reserve(2 * callers.size());
  }
  callers.push_back(std::move(caller));
}

void Recording::unsettle() const {
  for (const Caller& caller : callers) {
    caller.run->settled_at.reset();
  }
}

const std::vector<Recording::Execution>& Recording::executions() {
  for (const auto& [each, executed] : callers) {
    for (const std::shared_ptr<const Submit>& submit : each->submits) {
      const Execution execution{submit, executed, executed.exists() ? each->primary : 0};
      const auto known =
          std::ranges::find(known_executions, submit->point.lane,
                            [](const Execution& old) { return old.submit->point.lane; });
      if (known == known_executions.end()) {
        known_executions.push_back(execution);
      } else if (known->submit->point.batch < submit->point.batch) {
        *known = execution;
      }
    }
  }
  std::erase_if(callers, [](const Caller& caller) { return caller.run->is_over; });
  return known_executions;
}

}  // namespace vkreel::lifetime
