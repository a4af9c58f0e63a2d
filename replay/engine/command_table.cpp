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

void CommandTable::before(const Commands& commands, Handler handler) {
  add(commands, {Role::Before, handler});
}

void CommandTable::instead(const Commands& commands, Handler handler) {
  add(commands, {Role::Instead, handler});
}

void CommandTable::maybe_instead(const Commands& commands, Handler handler) {
  add(commands, {Role::MaybeInstead, handler});
}

void CommandTable::after(const Commands& commands, Handler handler) {
  add(commands, {Role::After, handler});
}

void CommandTable::before_slow_path(const Commands& commands, Handler handler) {
  add(commands, {Role::Before, handler}, false);
}

void CommandTable::add(const Commands& commands, Row row, bool bars_fast_path) {
  for (const api::Command command : commands) {
    Rows& rows = rows_[static_cast<size_t>(api::describe(command).canonical)];
    rows.list.push_back(row);
    rows.bar_fast_path |= bars_fast_path;
  }
}

void CommandTable::run(const ReplayCall& call) const {
  const std::vector<Row>& rows = rows_[static_cast<size_t>(call.command())].list;
  const auto takes_drivers_place = [&](const Row& row) {
    return row.role != Role::After &&
           ((row.handler(call) && row.role == Role::MaybeInstead) || row.role == Role::Instead);
  };
  if (std::ranges::none_of(rows, takes_drivers_place)) {
    call.execute();
  }
  for (const Row& row : rows) {
    if (row.role == Role::After) {
      row.handler(call);
    }
  }
}

}  // namespace vkreel::replay
