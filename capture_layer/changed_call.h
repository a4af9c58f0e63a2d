// For calls that the driver gets with more in them than the program gave. The trace holds the
// program's own arguments.
#pragma once

#include "capture_layer/call.h"
#include "capture_layer/pass_down.h"

namespace vkreel::layer {

// Passes the call down with change(*info, arena) in place of that argument. Returns false, without
// passing it down, if that is null.
template <typename Arguments, typename Info, typename Change>
bool pass_down_changed(Call& call, const Info* Arguments::* info, Change change) {
  Arguments changed = call.arguments<Arguments>();
  try {
    changed.*info = change(*(changed.*info), call.thread.scratch);
  } catch (const std::exception&) {
    return false;
  }
  if (changed.*info == nullptr) {
    return false;
  }
  pass_down(call.scope, call.command, &changed);
  if constexpr (requires { changed.result; }) {
    api::as<Arguments>(call.raw).result = changed.result;
  }
  return true;
}

}  // namespace vkreel::layer
