#include "capture_layer/tracking.h"

#include "capture_layer/memory/bindings.h"
#include "capture_layer/session.h"
#include "vk_common/submission.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
using Type = api::HandleType;
namespace args = api::args;

void track_command_buffers(Call& call) {
  const auto& allocate = call.arguments<args::vkAllocateCommandBuffers>();
  for (VkCommandBuffer handle :
       std::span(allocate.pCommandBuffers, allocate.pAllocateInfo->commandBufferCount)) {
    auto buffer = std::make_shared<CommandBuffer>();
    buffer->secondary = allocate.pAllocateInfo->level == VK_COMMAND_BUFFER_LEVEL_SECONDARY;
    call.attach<Type::VkCommandBuffer>(handle, buffer);
  }
}

void track_begin(Call& call) {
  const auto& begin = call.arguments<args::vkBeginCommandBuffer>();
  if (CommandBuffer* buffer = call.details<Type::VkCommandBuffer>(begin.commandBuffer)) {
    buffer->last_thread = call.thread.stream.thread();
    clear_bindings(*buffer);
    track_attachments(call, *buffer);
  }
}

void track_semaphore(Call& call) {
  const auto& create = call.arguments<args::vkCreateSemaphore>();
  if (const auto value = common::initial_timeline_value(create.pCreateInfo)) {
    call.attach_new<Type::VkSemaphore>(SyncObject{*value});
  }
}

void track_success(Call& call) {
  switch (call.info.canonical) {
    case vkCreateInstance:
    case vkCreateDevice:
      call.thread.session.code().record_loaded_modules(call.thread.stream);
      break;
    case vkCreateRenderPass:
    case vkCreateRenderPass2: track_render_pass(call); break;
    case vkAllocateCommandBuffers: track_command_buffers(call); break;
    case vkBeginCommandBuffer: track_begin(call); break;
    case vkCreateSemaphore: track_semaphore(call); break;
    case vkCreateEvent: call.attach_new<Type::VkEvent>(); break;
    case vkGetDeviceQueue:
      call.attach_new<Type::VkQueue>(
          Queue{call.arguments<args::vkGetDeviceQueue>().queueFamilyIndex});
      break;
    case vkGetDeviceQueue2:
      call.attach_new<Type::VkQueue>(
          Queue{call.arguments<args::vkGetDeviceQueue2>().pQueueInfo->queueFamilyIndex});
      break;
    case vkCreateSwapchainKHR: call.thread.session.screenshots().track_swapchain(call); break;
    case vkImportFenceFdKHR:
    case vkImportSemaphoreFdKHR:
      call.note("imported fence or semaphore: outside signals and writes may be missing");
      break;
    default:
      track_descriptors(call);
      track_resources(call);
      track_mappings(call);
  }
}

}  // namespace

// The first test of each of these two spares the most frequent calls all the switches.
void track_before(Call& call) {
  if (call.info.creates || call.info.command_class == api::CommandClass::Get ||
      call.info.command_class == api::CommandClass::Bind) {
    return;
  }
  Session& session = call.thread.session;
  track_resources_before(call);
  track_mappings_before(call);
  track_submits_before(call);
  if (call.command == vkResetDescriptorPool) {
    const auto pool =
        api::handle_value(call.arguments<args::vkResetDescriptorPool>().descriptorPool);
    if (Object* object = call.find(Type::VkDescriptorPool, pool)) {
      session.objects().destroy_children(*object);
    }
  } else if (call.command == vkDestroyDevice) {
    if_recording(session, [&] { session.screenshots().write_last(call.thread.stream); });
  }
}

void track_after(Call& call) {
  if (call.info.destroys() || call.info.is_about(api::Topic::MemoryRequirements)) {
    return;
  }
  if (call.status() >= 0) {
    track_success(call);
  }
  track_shaders(call);
  track_submits(call);
}

}  // namespace vkreel::layer
