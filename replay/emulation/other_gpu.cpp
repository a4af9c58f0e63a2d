#include "replay/emulation/other_gpu.h"

#include "replay/present/swapchains.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
namespace args = api::args;

// What cannot be moved must fit where it was, so its requirements are still compared.
bool asks_about_pinned_memory(const ReplayCall& step) {
  const std::string_view name = step.recorded.info().name;
  if (name.find("MemoryRequirements") == std::string_view::npos ||
      step.decoded.handles.size() < 2) {
    return false;
  }
  const portability::ResourceDesc* shape =
      step.state.survey->memory.desc_of(step.decoded.handles[1].id);
  const api::HandleType type = step.decoded.handles[1].type;
  return shape != nullptr
             ? shape->is_sparse
             : type != api::HandleType::VkImage && type != api::HandleType::VkSwapchainKHR;
}

bool names_absent_object(const ReplayCall& step) {
  return std::ranges::any_of(step.decoded.handles, [](const codec::HandleUse& use) {
    return use.field->kind == api::Kind::AnyHandle && api::load<uint64_t>(use.location) == 0;
  });
}

bool does_without(const ReplayCall& step) {
  if (portability::is_getter(step.recorded.command)) {
    if (asks_about_pinned_memory(step)) {
      return false;
    }
    step.state.note_substitution("questions about another GPU left out");
    return true;
  }
  if (step.device->plan->missing.of(step.recorded.command) || names_absent_object(step)) {
    step.register_null_outputs();
    step.state.note_substitution(std::string(step.recorded.info().name) + " left out");
    return true;
  }
  return false;
}

// These go by rules of their own.
bool is_stood_in_for(const ReplayCall& step) {
  switch (step.command()) {
    case vkGetFenceFdKHR:
    case vkGetSemaphoreFdKHR:
    case vkImportFenceFdKHR:
    case vkImportSemaphoreFdKHR:
    case vkMapMemory2:
    case vkUnmapMemory2: return true;
    default: return concerns_window_system(step);
  }
}

}  // namespace

bool Adaptation::handle(const ReplayCall& step) {
  if (step.device != nullptr && driver_memory_.handle(step)) {
    return true;
  }
  if (step.device == nullptr || step.device->plan == nullptr ||
      step.command() == vkGetDeviceQueue || step.command() == vkGetDeviceQueue2) {
    return false;
  }
  const portability::DevicePlan& fit = *step.device->plan;
  note_family(step);
  if (fit.emulates_push_descriptors) {
    push_descriptors_.note(step);
  }
  // An allocation is made anew, from little more than its type.
  if (step.command() != vkAllocateMemory && !portability::is_getter(step.recorded.command)) {
    const auto family = families_.find(step.decoded.handles.front().id);
    portability::rewrite(fit,
                         {family != families_.end() ? family->second : VK_QUEUE_FAMILY_IGNORED,
                          &step.device->front_paddings,
                          [&](const std::string& what) { step.state.note_substitution(what); }},
                         api::arguments_of(step.recorded.command), step.decoded.value);
  }
  if (fit.emulates_push_descriptors && push_descriptors_.handle(step)) {
    return true;
  }
  const bool may_go =
      step.recorded.info().order != api::Order::Recorded || fit.missing.of(step.recorded.command);
  return may_go && !is_stood_in_for(step) && does_without(step);
}

void Adaptation::note_family(const ReplayCall& step) {
  if (step.command() == vkCreateCommandPool) {
    families_[step.decoded.handles.back().id] =
        edit(step.arguments<args::vkCreateCommandPool>().pCreateInfo).queueFamilyIndex;
  } else if (step.command() == vkAllocateCommandBuffers) {
    const auto& info = edit(step.arguments<args::vkAllocateCommandBuffers>().pAllocateInfo);
    const uint32_t family = families_[step.id_at(static_cast<const void*>(&info.commandPool))];
    for (const codec::HandleUse& use : step.decoded.handles) {
      if (use.output) {
        families_[use.id] = family;
      }
    }
  }
}

void Adaptation::forget(const ReplayCall& step) {
  // What ends with its device is released with that, while it still can be.
  if (step.device == nullptr || step.command() == vkDestroyDevice) {
    return;
  }
  for (const ObjectId id : step.outcome.destroyed) {
    driver_memory_.forget(step, id);
    if (step.device->plan != nullptr) {
      families_.erase(id);
      push_descriptors_.forget(step, id);
    }
  }
}

void Adaptation::release_device(const Device& device) {
  driver_memory_.release_device(device);
  push_descriptors_.release_device(device);
}

}  // namespace vkreel::replay
