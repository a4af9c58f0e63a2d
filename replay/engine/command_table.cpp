#include "replay/engine/command_table.h"

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

void CommandTable::maybe_instead(const Commands& commands, const Interceptor& handler,
                                 bool bars_fast_path) {
  for (const api::Command command : commands) {
    rows_[index_of(command)].before_driver.push_back(handler);
    rows_[index_of(command)].bar_fast_path |= bars_fast_path;
  }
}

void CommandTable::after(const Commands& commands, const Observer& handler) {
  for (const api::Command command : commands) {
    rows_[index_of(command)].after_driver.push_back(handler);
    rows_[index_of(command)].bar_fast_path = true;
  }
}

void CommandTable::run(const ReplayCall& call) const {
  const Rows& rows = rows_[static_cast<size_t>(call.command())];
  if (std::ranges::none_of(rows.before_driver,
                           [&](const auto& handler) { return handler(call); })) {
    call.execute();
  }
  for (const auto& handler : rows.after_driver) {
    handler(call);
  }
}

}  // namespace vkreel::replay
