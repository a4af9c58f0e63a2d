#include "capture_layer/capture_replay_addresses.h"

#include "capture_layer/session.h"
#include "gpu_support/capture_replay.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
namespace args = api::args;

bool supports_capture_replay(const Dispatch& instance, VkPhysicalDevice gpu) {
  auto addresses = api::make<VkPhysicalDeviceBufferDeviceAddressFeatures>();
  auto all = api::make<VkPhysicalDeviceFeatures2>(&addresses);
  if (instance.functions().under_any_name(vkGetPhysicalDeviceFeatures2) != nullptr) {
    instance.functions().call<vkGetPhysicalDeviceFeatures2>(gpu, &all);
  }
  return addresses.bufferDeviceAddressCaptureReplay != VK_FALSE;
}

// Returns whether it has passed the call down.
template <typename Arguments, typename Info, typename... More>
bool pass_down_for_replay(const DriverCall& call, const Info* Arguments::* info, More... more) {
  return pass_down_changed(call, info, [&](const Info& given, codec::Arena& arena) {
    return gpu::with_capture_replay(given, more..., arena);
  });
}

void write_opaque_address(uint64_t address) {
  if (ThreadState* thread = Session::recording_thread()) {
    if_recording(thread->session, [&] {
      trace::Builder out;
      thread->stream.write(trace::Tag::OpaqueAddress,
                           trace::finish(out, fb::CreateOpaqueAddress(out, address)));
    });
  }
}

// Not with --portable-to: another machine cannot give the same addresses.
bool create_capture_replay_device(const DriverCall& call) {
  const auto& create = call.arguments<args::vkCreateDevice>();
  const ThreadState* thread = Session::recording_thread();
  if (thread == nullptr || !thread->session.settings().keeps_addresses ||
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
    auto query = api::make<VkBufferDeviceAddressInfo>();
    query.buffer = *create.pBuffer;
    write_opaque_address(call.dispatch->device.call<vkGetBufferOpaqueCaptureAddress>(&query));
  }
  return true;
}

bool allocate_capture_replay_memory(const DriverCall& call) {
  const auto& allocate = call.arguments<args::vkAllocateMemory>();
  if (!pass_down_for_replay(call, &args::vkAllocateMemory::pAllocateInfo, uint64_t{0})) {
    return false;
  }
  if (allocate.result == VK_SUCCESS) {
    auto query = api::make<VkDeviceMemoryOpaqueCaptureAddressInfo>();
    query.memory = *allocate.pMemory;
    write_opaque_address(call.dispatch->device.call<vkGetDeviceMemoryOpaqueCaptureAddress>(&query));
  }
  return true;
}

}  // namespace

bool pass_down_with_capture_replay(const DriverCall& call) {
  switch (call.info.canonical) {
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
