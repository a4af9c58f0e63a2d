#pragma once

#include "capture_layer/dispatch.h"
#include "trace_format/codec/arena.h"

namespace vkreel::layer {

// Makes the call in the next layer, whether or not it is being recorded. Registers instances and
// devices, and hides from the program what cannot be recorded.
void pass_down(Dispatch* dispatch, api::Command command, void* arguments);

// A call on its way to the driver. Unlike a Call, it needs none of the layer's tracking.
struct DriverCall {
  DriverCall(Dispatch* next, api::Command which, void* packed, codec::Arena& arena)
      : dispatch(next), command(which), info(api::describe(which)), raw(packed), scratch(arena) {}

  template <typename Arguments>
  const Arguments& arguments() const {
    return api::as<Arguments>(raw);
  }

  const gpu::Device& device() const { return dispatch->device; }

  Dispatch* const dispatch;  // Null for vkCreateInstance, and if the first handle is invalid.
  const api::Command command;
  const api::CommandInfo& info;
  void* const raw;
  codec::Arena& scratch;
};

// For a call that the driver gets with more in it than the program gave. Passes it down with
// change(*info, arena) in place of that argument, and leaves the program's arguments for the trace.
// Returns false, without passing it down, if the change is null.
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

// See capture_replay_addresses.cpp. Returns false, without passing the call down, if the call needs
// no change.
bool pass_down_with_capture_replay(const DriverCall& call);

}  // namespace vkreel::layer
