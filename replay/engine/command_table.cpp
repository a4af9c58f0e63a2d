#include "replay/engine/command_table.h"

#include "generated/api_flat.h"
#include "replay/engine/replay_call.h"

namespace vkreel::replay {

bool is_flat(api::Command command) {
  return api::with_flat_arguments(api::describe(command).canonical, [](auto&) { return true; });
}

bool has_field(api::Command command, const std::function<bool(const api::Field&)>& test) {
  std::vector<api::StructId> types{api::describe(command).arguments};
  for (size_t i = 0; i < types.size(); ++i) {
    for (const api::Field& field : api::structs[types[i]].fields) {
      if (test(field)) {
        return true;
      }
      if (field.kind == api::Kind::Struct && std::ranges::count(types, field.type) == 0) {
        types.push_back(field.type);
      }
    }
  }
  return false;
}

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
