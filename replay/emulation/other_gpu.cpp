#include "replay/emulation/other_gpu.h"

#include "replay/portability/fields.h"
#include "replay/present/swapchains.h"

namespace vkreel::replay {
namespace {

// Attached to a command pool, and to its command buffers.
struct RecordedFamily {
  uint32_t index;
};

// An allocation is made anew, from little more than its type.
bool is_rewritten(api::Command command) {
  return command != vkAllocateMemory && !portability::is_getter(command);
}

// A resource that cannot be moved must fit where it was, so its requirements are still compared.
bool asks_about_pinned_memory(const ReplayCall& call) {
  const auto subject = std::ranges::find_if(call.decoded.handles, [](const codec::HandleUse& use) {
    return use.type != api::HandleType::VkDevice;
  });
  if (!call.recorded.info().is_about(api::Topic::MemoryRequirements) ||
      subject == call.decoded.handles.end()) {
    return false;
  }
  const portability::ResourceDesc* desc = call.state.survey->memory.desc_of(subject->id);
  return desc != nullptr ? desc->is_sparse
                         : subject->type != api::HandleType::VkImage &&
                               subject->type != api::HandleType::VkSwapchainKHR;
}

bool is_any_handle(const api::Field& field) { return field.kind == api::Kind::AnyHandle; }

}  // namespace

void rewrite_for_gpu(const ReplayCall& call) {
  const auto* family = call.dispatcher->attachments.find<RecordedFamily>();
  portability::rewrite(
      *call.device->plan,
      {family != nullptr ? family->index : VK_QUEUE_FAMILY_IGNORED, &call.device->front_paddings,
       [&](const std::string& what) { call.state.note_substitution(what); }},
      api::arguments_of(call.recorded.command), call.decoded.value);
}

bool plan_changes(const portability::DevicePlan& plan, api::Command command) {
  return is_rewritten(command) && portability::may_rewrite(plan, command);
}

bool only_padding_changes(const portability::DevicePlan& plan, api::Command command) {
  return is_rewritten(command) && !plan_changes(plan, command);
}

void note_pool_family(const ReplayCall& call) {
  const auto& create = call.arguments<args::vkCreateCommandPool>();
  call.attach<RecordedFamily>(edit(create.pCommandPool), edit(create.pCreateInfo).queueFamilyIndex);
}

void note_command_buffer_family(const ReplayCall& call) {
  const auto& info = edit(call.arguments<args::vkAllocateCommandBuffers>().pAllocateInfo);
  if (const auto* family = call.attached<RecordedFamily>(info.commandPool)) {
    call.for_each_output(
        [&](ReplayObject& buffer) { buffer.attachments.add<RecordedFamily>(*family); });
  }
}

bool skip_getter(const ReplayCall& call) {
  if (concerns_window_system(call) || asks_about_pinned_memory(call)) {
    return false;
  }
  call.state.note_substitution("questions about another GPU left out");
  return true;
}

bool may_be_unsupported(const portability::DevicePlan& plan, api::Command command) {
  switch (api::describe(command).canonical) {
    // Their own handlers need nothing of the GPU's.
    case vkGetFenceFdKHR:
    case vkGetSemaphoreFdKHR:
    case vkImportFenceFdKHR:
    case vkImportSemaphoreFdKHR:
    case vkMapMemory2:
    case vkUnmapMemory2: return false;
    default:
      return !portability::is_getter(command) &&
             (plan.missing.of(command) || portability::has_field(command, is_any_handle));
  }
}

bool skip_unsupported(const ReplayCall& call) {
  const bool is_unsupported =
      call.device->plan->missing.of(call.recorded.command) ||
      std::ranges::any_of(call.decoded.handles, [](const codec::HandleUse& use) {
        return is_any_handle(*use.field) && api::load<uint64_t>(use.location) == 0;
      });
  if (!is_unsupported || concerns_window_system(call)) {
    return false;
  }
  call.register_null_outputs();
  call.state.note_substitution(std::string(call.recorded.info().name) + " left out");
  return true;
}

}  // namespace vkreel::replay
