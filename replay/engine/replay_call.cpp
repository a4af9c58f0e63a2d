#include "replay/engine/replay_call.h"

namespace vkreel::replay {

ObjectId ReplayCall::id_at(const void* location) const {
  const auto found = std::ranges::find(decoded.handles, location, &codec::HandleUse::location);
  return found != decoded.handles.end() ? found->id : 0;
}

ReplayObject* ReplayCall::find_at(const void* location) const {
  return state.objects.find(id_at(location));
}

ReplayObject& ReplayCall::object_at(const void* location) const {
  ReplayObject* object = find_at(location);
  if (object == nullptr) {
    throw Error("a required handle is null");
  }
  return *object;
}

PFN_vkVoidFunction ReplayCall::function() const {
  const bool of_device = recorded.info().level == api::Level::Device;
  if (of_device ? device == nullptr : instance == nullptr) {
    throw Error("it has no instance or device");
  }
  const PFN_vkVoidFunction found =
      (of_device ? device->functions : instance->functions).under_any_name(recorded.command);
  if (found == nullptr) {
    throw Error("this driver does not have the command");
  }
  return found;
}

VkResult ReplayCall::invoke() const {
  const ValidationErrors::ProgramCall scope(state.validation, *this);
  api::invokers[static_cast<size_t>(recorded.command)](function(), decoded.value);
  if (!recorded.info().returns_status()) {
    return VK_SUCCESS;
  }
  const auto result = api::load<VkResult>(api::address_of(*recorded.info().result, decoded.value));
  if (result == VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS && recorded.status() >= 0) {
    throw GpuMismatch("the driver does not give the recorded address again");
  }
  if (result < 0 && recorded.status() >= 0 && recorded.info().level != api::Level::PhysicalDevice) {
    throw Error("it failed with " + api::to_string(result) + ", where the recording had " +
                api::to_string(recorded.status()));
  }
  return result;
}

void ReplayCall::register_outputs() const {
  for (const codec::HandleUse& use : decoded.handles) {
    const uint64_t handle =
        use.output ? api::load_unsigned(use.location, use.field->element_size) : 0;
    if (handle != 0) {
      state.objects.assign(use.id, {.handle = handle,
                                    .type = use.type,
                                    .instance = instance,
                                    .device = device,
                                    .allocator = allocator()});
    }
  }
}

void ReplayCall::warn_of_limit(const char* what) const {
  if (std::ranges::count(state.report.exceeded_limits, what,
                         &portability::UnmetRequirement::what) == 0) {
    state.report.exceeded_limits.push_back(
        {what, recorded.number, recorded.frame, recorded.command});
  }
}

void ReplayCall::register_null_outputs() const {
  for (const codec::HandleUse& use : decoded.handles) {
    if (use.output) {
      state.objects.assign(use.id, {.type = use.type, .instance = instance, .device = device});
    }
  }
}

VkQueue Device::any_queue() {
  if (queue_families.empty()) {
    if (!first_family) {
      throw Error("the device has no queue");
    }
    VkQueue queue = VK_NULL_HANDLE;
    call<api::Command::vkGetDeviceQueue>(*first_family, 0U, &queue);
    queue_families[queue] = *first_family;
  }
  return queue_families.begin()->first;
}

}  // namespace vkreel::replay
