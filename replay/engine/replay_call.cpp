#include "replay/engine/replay_call.h"

namespace vkreel::replay {
namespace {

ReplayObject& output_object(const ReplayCall& call, const codec::HandleUse& use) {
  ReplayObject& object = call.state.objects.find_or_add(use.id);
  object.type = use.type;
  object.instance = call.instance;
  object.device = call.device;
  return object;
}

}  // namespace

ObjectId ReplayCall::id_at(const void* location) const {
  const auto found = std::ranges::find(decoded.handles, location, &codec::HandleUse::location);
  return found != decoded.handles.end() ? found->id : 0;
}

ReplayObject& ReplayCall::object_at(const void* location) const {
  const auto use = std::ranges::find(decoded.handles, location, &codec::HandleUse::location);
  if (use != decoded.handles.end()) {
    if (ReplayObject* object =
            use->output ? &output_object(*this, *use) : state.objects.find(use->id)) {
      return *object;
    }
  }
  throw Error("a required handle is null");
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
  const api::CommandInfo& info = recorded.info();
  const ValidationErrors::ProgramCall scope(state.validation, *this);
  api::invokers[static_cast<size_t>(recorded.command)](function(), decoded.value);
  if (!info.returns_status()) {
    return VK_SUCCESS;
  }
  const auto result = api::load<VkResult>(api::address_of(*info.result, decoded.value));
  if (result == VK_ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS && recorded.status() >= 0) {
    throw GpuMismatch("the driver does not give the recorded address again");
  }
  if (result < 0 && recorded.status() >= 0 && info.level != api::Level::PhysicalDevice) {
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
      ReplayObject& object = output_object(*this, use);
      object.handle = handle;
      object.allocator = allocator();
      object.is_incomplete = false;
    }
  }
}

void ReplayCall::register_null_outputs() const {
  for (const codec::HandleUse& use : decoded.handles) {
    if (use.output) {
      output_object(*this, use).handle = 0;
    }
  }
}

void ReplayCall::warn_of_limit(const char* what) const {
  auto& warnings = state.report.exceeded_limits;
  if (std::ranges::count(warnings, what, &portability::UnmetRequirement::what) == 0) {
    warnings.push_back({what, recorded.number, recorded.frame, recorded.command});
  }
}

}  // namespace vkreel::replay
