// For calls that the driver gets with more in them than the program gave. The trace holds the
// program's own arguments.
#pragma once

#include "capture_layer/call.h"
#include "capture_layer/pass_down.h"

namespace vkreel::layer {

// A call on its way down. Unlike a Call, there is one after recording has stopped too.
struct DriverCall {
  Dispatch* dispatch;
  api::Command command;
  void* raw;
  codec::Arena& scratch;
  ThreadState* thread;  // Null once recording has stopped.

  template <typename Arguments>
  const Arguments& arguments() const {
    return api::as<Arguments>(raw);
  }
};

// Passes the call down with change(*info, arena) in place of that argument. Returns false, without
// passing it down, if that is null.
template <typename Arguments, typename Info, typename Change>
bool pass_down_changed(const DriverCall& call, const Info* Arguments::* info, Change change) {
  Arguments changed = call.arguments<Arguments>();
  try {
    changed.*info = change(*(changed.*info), call.scratch);
  } catch (const std::exception&) {
    return false;
  }
  if (changed.*info == nullptr) {
    return false;
  }
  pass_down(call.dispatch, call.command, &changed);
  if constexpr (requires { changed.result; }) {
    api::as<Arguments>(call.raw).result = changed.result;
  }
  return true;
}

}  // namespace vkreel::layer
