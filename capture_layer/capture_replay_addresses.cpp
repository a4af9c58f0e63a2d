// Turns on bufferDeviceAddressCaptureReplay where the driver has it, so that a replay can get the
// same device addresses. The trace holds the program's own arguments, and the opaque addresses
// beside them.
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

// For a buffer or an allocation that the driver has just created.
void write_opaque_address(const DriverCall& call, trace::Stream& stream) {
  uint64_t address = 0;
  if (call.command == vkCreateBuffer) {
    auto query = api::make<VkBufferDeviceAddressInfo>();
    query.buffer = *call.arguments<args::vkCreateBuffer>().pBuffer;
    address = call.device().call<vkGetBufferOpaqueCaptureAddress>(&query);
  } else {
    auto query = api::make<VkDeviceMemoryOpaqueCaptureAddressInfo>();
    query.memory = *call.arguments<args::vkAllocateMemory>().pMemory;
    address = call.device().call<vkGetDeviceMemoryOpaqueCaptureAddress>(&query);
  }
  trace::Builder out;
  stream.write(trace::Tag::OpaqueAddress,
               trace::finish(out, fb::CreateOpaqueAddress(out, address)));
}

template <typename Arguments, typename Info>
bool create_with_opaque_address(const DriverCall& call, const Info* Arguments::* info) {
  if (!call.dispatch->keeps_addresses || !pass_down_for_replay(call, info, uint64_t{0})) {
    return false;
  }
  if (trace::Stream* stream = Session::own_stream();
      stream != nullptr && call.arguments<Arguments>().result == VK_SUCCESS) {
    if_recording(*Session::current(), [&] { write_opaque_address(call, *stream); });
  }
  return true;
}

// Not with --portable-to: another machine cannot give the same addresses.
bool create_capture_replay_device(const DriverCall& call) {
  const auto& create = call.arguments<args::vkCreateDevice>();
  const Session& session = *Session::current();
  if (!session.is_recording() || !session.settings().keeps_addresses ||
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

}  // namespace

bool pass_down_with_capture_replay(const DriverCall& call) {
  switch (call.info.canonical) {
    case vkCreateDevice: return create_capture_replay_device(call);
    case vkCreateBuffer:
      return create_with_opaque_address(call, &args::vkCreateBuffer::pCreateInfo);
    case vkAllocateMemory:
      return create_with_opaque_address(call, &args::vkAllocateMemory::pAllocateInfo);
    case vkGetDeviceBufferMemoryRequirements:
      return call.dispatch->keeps_addresses &&
             pass_down_for_replay(call, &args::vkGetDeviceBufferMemoryRequirements::pInfo);
    default: return false;
  }
}

}  // namespace vkreel::layer
