#include "replay/engine/in_use_resets.h"

#include "gpu_support/owned.h"
#include "replay/sync/fences.h"

namespace vkreel::replay {
namespace {

constexpr std::chrono::milliseconds kBriefWait{500};

// Attached to a descriptor pool.
struct EncodedCreateCall {
  std::vector<std::byte> arguments;
};

// Attached to a device: for each queue, the batch at which a wait has timed out.
struct StalledBatches : std::map<lifetime::QueueKey, uint64_t> {};

// A batch that has stalled once is not waited for again, nor are those behind it.
bool finishes_soon(Device& device, lifetime::BatchId batch) {
  auto& stalls = device.attachments.get<StalledBatches>();
  const auto stalled = stalls.find(batch.queue);
  const bool is_stuck = device.scheduler.is_blocked(batch) ||
                        (stalled != stalls.end() && stalled->second <= batch.number &&
                         device.in_flight.is_running({batch.queue, stalled->second}));
  if (!is_stuck && device.in_flight.wait(batch, kBriefWait)) {
    return true;
  }
  stalls[batch.queue] = is_stuck && stalled != stalls.end() ? stalled->second : batch.number;
  return false;
}

// The old command buffer is freed with its pool.
void replace_command_buffer(const Device& device, ReplayObject& buffer) {
  if (const auto* info = buffer.attachments.find<VkCommandBufferAllocateInfo>()) {
    VkCommandBuffer replacement = VK_NULL_HANDLE;
    gpu::require(device.call<vkAllocateCommandBuffers>(info, &replacement),
                 "vkAllocateCommandBuffers");
    buffer.handle = api::handle_value(replacement);
  }
}

void replace_descriptor_pool(const ReplayCall& call, const VkDescriptorPool& handle) {
  ReplayObject& pool = call.object_of(handle);
  call.device->leftovers.emplace_back().add<gpu::Owned<VkDescriptorPool, vkDestroyDescriptorPool>>(
      *call.device, handle, pool.allocator);
  codec::Decoder decoder;
  const auto& create = api::as<args::vkCreateDescriptorPool>(
      decoder
          .decode(api::arguments_of(vkCreateDescriptorPool),
                  pool.attachments.get<EncodedCreateCall>().arguments)
          .value);
  VkDescriptorPool replacement = VK_NULL_HANDLE;
  gpu::require(
      call.device->call<vkCreateDescriptorPool>(create.pCreateInfo, pool.allocator, &replacement),
      "vkCreateDescriptorPool");
  pool.handle = api::handle_value(replacement);
}

// Returns false if the call must still be made, on the replacement.
bool replace_objects(const ReplayCall& call) {
  for (const ObjectId id : call.outcome.reset) {
    if (ReplayObject* buffer = call.state.objects.find(id)) {
      replace_command_buffer(*call.device, *buffer);
    }
  }
  switch (call.command()) {
    case vkBeginCommandBuffer:
      call.arguments<args::vkBeginCommandBuffer>().commandBuffer =
          api::make_handle<VkCommandBuffer>(call.dispatcher->handle);
      return false;
    case vkResetFences: {
      const auto& reset = call.arguments<args::vkResetFences>();
      for (const VkFence& fence : api::items(reset.pFences, reset.fenceCount)) {
        if (fence != VK_NULL_HANDLE) {
          replace_fence(call, fence);
        }
      }
      call.state.has_diverged = true;
      return false;
    }
    case vkFreeDescriptorSets:
      replace_descriptor_pool(call, call.arguments<args::vkFreeDescriptorSets>().descriptorPool);
      return true;
    case vkResetDescriptorPool:
      replace_descriptor_pool(call, call.arguments<args::vkResetDescriptorPool>().descriptorPool);
      return true;
    default: return true;
  }
}

}  // namespace

void note_command_buffers(const ReplayCall& call) {
  auto info = edit(call.arguments<args::vkAllocateCommandBuffers>().pAllocateInfo);
  info.pNext = nullptr;
  info.commandBufferCount = 1;
  call.for_each_output(
      [&](ReplayObject& buffer) { buffer.attachments.add<VkCommandBufferAllocateInfo>(info); });
}

void note_descriptor_pool(const ReplayCall& call) {
  call.attach<EncodedCreateCall>(
          edit(call.arguments<args::vkCreateDescriptorPool>().pDescriptorPool))
      .arguments.assign(call.recorded.arguments.begin(), call.recorded.arguments.end());
}

void note_descriptor_sets(const ReplayCall& call) {
  const auto& info = edit(call.arguments<args::vkAllocateDescriptorSets>().pAllocateInfo);
  call.for_each_output(
      [&](ReplayObject& set) { set.pool = api::handle_value(info.descriptorPool); });
}

bool wait_or_replace(const ReplayCall& call) {
  if (call.outcome.pending_batches.empty()) {
    return false;
  }
  const bool has_finished = std::ranges::all_of(
      call.outcome.pending_batches,
      [&](lifetime::BatchId batch) { return finishes_soon(*call.device, batch); });
  call.state.note_substitution(has_finished
                                   ? "pending work waited for before a reset or free"
                                   : "object replaced, as it was reset or freed under held work");
  return !has_finished && replace_objects(call);
}

void skip_sets_of_replaced_pool(const ReplayCall& call) {
  const uint64_t pool =
      api::handle_value(call.arguments<args::vkFreeDescriptorSets>().descriptorPool);
  for (const codec::HandleUse& use : call.decoded.handles) {
    const ReplayObject* set = call.state.objects.find(use.id);
    if (use.type == api::HandleType::VkDescriptorSet && set != nullptr && set->pool != pool) {
      api::store(use.location, VkDescriptorSet{});
    }
  }
}

}  // namespace vkreel::replay
