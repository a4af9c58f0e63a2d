// One call on its way to the driver: what a handler is given.
#pragma once

#include "replay/engine/replay_state.h"

namespace vkreel::replay {

// Handlers name commands and their argument structs at every turn.
using enum api::Command;
namespace args = api::args;

// The arguments hold the replay's handles, and may be edited. The methods that take a `handle`
// want a reference into the arguments, not a copy: they find the object by that address.
struct ReplayCall {
  ReplayState& state;
  const trace::Call& recorded;
  const codec::Decoded& decoded;
  const lifetime::CallOutcome& outcome;
  // Of the fences that the call waits for or polls, those that no submit will signal.
  std::span<const ObjectId> unsignalled_fences;
  codec::Arena& arena;

  // The object of the first argument, and its instance and device.
  ReplayObject* dispatcher = nullptr;
  Instance* instance = nullptr;
  Device* device = nullptr;

  api::Command canonical = recorded.info().canonical;

  // The core name, also for a call by an extension's name.
  api::Command command() const { return canonical; }

  template <typename Arguments>
  Arguments& arguments() const {
    return api::as<Arguments>(decoded.value);
  }

  // For a handler of several commands: gives the visitor the arguments, as the type that they have.
  template <typename First, typename... Others>
  decltype(auto) visit(auto visitor) const {
    if constexpr (sizeof...(Others) > 0) {
      if (recorded.info().arguments != api::Described<First>::kId) {
        return visit<Others...>(visitor);
      }
    }
    return visitor(arguments<First>());
  }

  const VkAllocationCallbacks* allocator() const {
    return decoded.allocator_location != nullptr
               ? api::load<const VkAllocationCallbacks*>(decoded.allocator_location)
               : nullptr;
  }

  // 0 for a null handle.
  ObjectId id_at(const void* location) const;
  ObjectId id_of(const auto& handle) const { return id_at(static_cast<const void*>(&handle)); }
  ObjectId dispatch_id() const { return id_at(decoded.value); }

  // For a command whose first argument is a command buffer.
  VkCommandBuffer command_buffer() const { return api::load<VkCommandBuffer>(decoded.value); }
  Attachments& recording() const { return dispatcher->recording; }

  // Null if there is no such object.
  ReplayObject* find_object(const auto& handle) const { return state.objects.find(id_of(handle)); }

  // Throws Error for a null handle. An output has its object even before the driver is called.
  ReplayObject& object_at(const void* location) const;
  ReplayObject& object_of(const auto& handle) const {
    return object_at(static_cast<const void*>(&handle));
  }

  template <typename T>
  T& attach(const auto& handle, auto&&... values) const {
    return object_of(handle).attachments.template add<T>(std::forward<decltype(values)>(values)...);
  }

  // Null if there is no such object, or it has no such attachment.
  template <typename T>
  T* attached(const auto& handle) const {
    return state.objects.attached<T>(id_of(handle));
  }

  // Calls visitor(ReplayObject&) for each output that has been registered.
  void for_each_output(auto visitor) const {
    for (const codec::HandleUse& use : decoded.handles) {
      if (ReplayObject* object = use.output ? state.objects.find(use) : nullptr) {
        visitor(*object);
      }
    }
  }

  // Throws Error if the driver lacks the command.
  PFN_vkVoidFunction function() const;

  // Calls the driver. Throws Error if the call fails, and the recorded one did not.
  VkResult invoke() const;

  // Enters the handles that are in the output arguments into the object table.
  void register_outputs() const;

  // For objects that are not created: later calls get a null handle in their place.
  void register_null_outputs() const;

  void execute() const {
    invoke();
    register_outputs();
  }

  // Warns, once for each text, that the trace exceeds a limit and the picture may be wrong.
  void warn_of_limit(const char* what) const;
};

// Decoded arguments are the replayer's own, so it may write through Vulkan's const pointers. Throws
// Error if a pointer that Vulkan requires is null.
template <typename T>
T& edit(const T* argument) {
  if (argument == nullptr) {
    throw Error("a required argument is null");
  }
  return const_cast<T&>(*argument);
}

}  // namespace vkreel::replay
