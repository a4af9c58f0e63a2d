#include "capture_layer/capture_replay_addresses.h"

#include "capture_layer/changed_call.h"
#include "capture_layer/session.h"
#include "gpu_support/capture_replay.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
namespace args = api::args;

bool supports_capture_replay(const Dispatch& instance, VkPhysicalDevice gpu) {
  auto own = api::make<VkPhysicalDeviceBufferDeviceAddressFeatures>();
  auto all = api::make<VkPhysicalDeviceFeatures2>(&own);
  if (instance.functions().under_any_name(vkGetPhysicalDeviceFeatures2) != nullptr) {
    instance.functions().call<vkGetPhysicalDeviceFeatures2>(gpu, &all);
  }
  return own.bufferDeviceAddressCaptureReplay != VK_FALSE;
}

// Returns whether it has passed the call down.
template <typename Arguments, typename Info, typename... More>
bool pass_down_for_replay(const DriverCall& call, const Info* Arguments::* info, More... more) {
  return pass_down_changed(call, info, [&](const Info& given, codec::Arena& arena) {
    return gpu::with_capture_replay(given, more..., arena);
  });
}

void write_opaque_address(const DriverCall& call, uint64_t address) {
  if (call.thread == nullptr) {
    return;
  }
  guard(*call.thread, [&] {
    trace::Builder out;
    call.thread->stream.write(trace::Tag::OpaqueAddress,
                              trace::finish(out, fb::CreateOpaqueAddress(out, address)));
  });
}

// A trace for another machine has no use for it.
bool create_capture_replay_device(const DriverCall& call) {
  const auto& create = call.arguments<args::vkCreateDevice>();
  if (call.thread == nullptr || !call.thread->session.settings().keeps_addresses ||
      target_profile() != nullptr || !gpu::allows_capture_replay(*create.pCreateInfo) ||
      !supports_capture_replay(*call.dispatch, create.physicalDevice) ||
      !pass_down_for_replay(call, &args::vkCreateDevice::pCreateInfo)) {
    return false;
  }
  if (create.result == VK_SUCCESS) {
    find_dispatch(*create.pDevice)->keeps_addresses = true;
  }
  return true;
}

bool create_capture_replay_buffer(const DriverCall& call) {
  const auto& create = call.arguments<args::vkCreateBuffer>();
  if (!pass_down_for_replay(call, &args::vkCreateBuffer::pCreateInfo, uint64_t{0})) {
    return false;
  }
  if (create.result == VK_SUCCESS) {
    auto question = api::make<VkBufferDeviceAddressInfo>();
    question.buffer = *create.pBuffer;
    write_opaque_address(call,
                         call.dispatch->device.call<vkGetBufferOpaqueCaptureAddress>(&question));
  }
  return true;
}

bool allocate_capture_replay_memory(const DriverCall& call) {
  const auto& allocate = call.arguments<args::vkAllocateMemory>();
  if (!pass_down_for_replay(call, &args::vkAllocateMemory::pAllocateInfo, uint64_t{0})) {
    return false;
  }
  if (allocate.result == VK_SUCCESS) {
    auto question = api::make<VkDeviceMemoryOpaqueCaptureAddressInfo>();
    question.memory = *allocate.pMemory;
    write_opaque_address(
        call, call.dispatch->device.call<vkGetDeviceMemoryOpaqueCaptureAddress>(&question));
  }
  return true;
}

}  // namespace

bool pass_down_with_capture_replay(const DriverCall& call) {
  switch (api::describe(call.command).canonical) {
    case vkCreateDevice: return create_capture_replay_device(call);
    case vkCreateBuffer:
      return call.dispatch->keeps_addresses && create_capture_replay_buffer(call);
    case vkAllocateMemory:
      return call.dispatch->keeps_addresses && allocate_capture_replay_memory(call);
    case vkGetDeviceBufferMemoryRequirements:
      return call.dispatch->keeps_addresses &&
             pass_down_for_replay(call, &args::vkGetDeviceBufferMemoryRequirements::pInfo);
    default: return false;
  }
}

}  // namespace vkreel::layer
