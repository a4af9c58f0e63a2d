// A layer that makes a software driver behave like a discrete GPU, and aborts where such a GPU
// would go wrong. docs/disguises.md has its variables. This header has what all its parts share.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "tests/layers/disguise/look.h"
#include "tests/layers/plumbing.h"
#include "trace_format/api/function_table.h"

namespace vkreel::test::disguise {

using enum api::Command;

struct Scheduler;

// The next layer or driver, for one instance or one device.
struct Below {
  api::FunctionTable functions;
  PFN_vkGetInstanceProcAddr instance_lookup = nullptr;
  PFN_vkGetDeviceProcAddr device_lookup = nullptr;
  bool has_sparse_binding = false;
  bool has_capture_replay = false;
  std::shared_ptr<Scheduler> scheduler;
};

// Accepts any dispatchable handle.
Below& below(const void* handle);

template <api::Command Which, typename Handle, typename... Arguments>
auto next(Handle handle, Arguments... arguments) {
  return below(handle).functions.template call<Which>(handle, arguments...);
}

void insist(bool condition, const char* rule);
std::string_view variable(const char* name);

inline uint64_t round_up(uint64_t value, uint64_t step) { return (value + step - 1) / step * step; }

// Returns the struct of this type in an output pNext chain, or null.
template <typename Link>
Link* find_output(void* chain) {
  return const_cast<Link*>(api::find_in_chain<Link>(chain));
}

// Each part of the layer returns its own implementation of a command, or null.
PFN_vkVoidFunction memory_function(api::Command command);
PFN_vkVoidFunction modifier_function(api::Command command);
PFN_vkVoidFunction property_function(api::Command command);
PFN_vkVoidFunction queue_function(api::Command command);
PFN_vkVoidFunction resource_function(api::Command command);
PFN_vkVoidFunction sampler_function(api::Command command);
PFN_vkVoidFunction sparse_function(api::Command command);
PFN_vkVoidFunction swapchain_function(api::Command command);

std::vector<VkQueueFamilyProperties> queue_families(VkPhysicalDevice gpu);

// A program may leak objects, so these drop the state that a destroyed device has left.
void forget_allocations(VkDevice device);
void forget_resources(VkDevice device);
void forget_samplers(VkDevice device);

}  // namespace vkreel::test::disguise
