#include "replay/engine/step.h"

namespace vkreel::replay {

ObjectId Step::id_at(const void* location) const {
  const auto found = std::ranges::find(decoded.handles, location, &codec::HandleUse::location);
  return found != decoded.handles.end() ? found->id : 0;
}

Object* Step::find_at(const void* location) const { return state.objects.find(id_at(location)); }

Object& Step::object_at(const void* location) const {
  Object* object = find_at(location);
  if (object == nullptr) {
    throw Error("a required handle is null");
  }
  return *object;
}

PFN_vkVoidFunction Step::function() const {
  const bool of_device = call.info().level == api::Level::Device;
  if (of_device ? device == nullptr : instance == nullptr) {
    throw Error("it has no instance or device");
  }
  const PFN_vkVoidFunction found =
      (of_device ? device->functions : instance->functions).under_any_name(call.command);
  if (found == nullptr) {
    throw Error("this driver does not have the command");
  }
  return found;
}

VkResult Step::invoke() const {
  const ValidationErrors::ProgramCall scope(state.validation, *this);
  api::invokers[static_cast<size_t>(call.command)](function(), decoded.value);
  if (!call.info().returns_status()) {
    return VK_SUCCESS;
  }
  const auto result = api::load<VkResult>(api::address_of(*call.info().result, decoded.value));
  if (result == VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS && call.status() >= 0) {
    throw Misfit("the driver does not give the recorded address again");
  }
  if (result < 0 && call.status() >= 0 && call.info().level != api::Level::PhysicalDevice) {
    throw Error("it failed with " + api::to_string(result) + ", where the recording had " +
                api::to_string(call.status()));
  }
  return result;
}

void Step::adopt_outputs() const {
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

void Step::warn(const char* what) const {
  if (std::ranges::count(state.report.exceeded_limits, what, &portability::Need::what) == 0) {
    state.report.exceeded_limits.push_back({what, call.number, call.frame, call.command});
  }
}

void Step::adopt_outputs_as_null() const {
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
