#include "replay/engine/in_use_resets.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
namespace args = api::args;

constexpr std::chrono::milliseconds kBriefly{500};

// The old one goes with its pool.
void replace_command_buffer(const ReplayCall& step, ReplayObject& buffer) {
  auto info = api::make<VkCommandBufferAllocateInfo>();
  info.commandPool = api::make_handle<VkCommandPool>(buffer.pool);
  info.level = buffer.level;
  info.commandBufferCount = 1;
  VkCommandBuffer fresh = VK_NULL_HANDLE;
  gpu::require(step.device->call<vkAllocateCommandBuffers>(&info, &fresh),
               "vkAllocateCommandBuffers");
  buffer.handle = api::handle_value(fresh);
}

void note_pool(const ReplayCall& step, uint64_t pool, VkCommandBufferLevel level) {
  for (const codec::HandleUse& use : step.decoded.handles) {
    if (ReplayObject* object = use.output ? step.state.objects.find(use.id) : nullptr) {
      object->pool = pool;
      object->level = level;
    }
  }
}

// A set of a pool that has been replaced stays there.
void skip_abandoned_sets(const ReplayCall& step) {
  const uint64_t pool =
      api::handle_value(step.arguments<args::vkFreeDescriptorSets>().descriptorPool);
  for (const codec::HandleUse& use : step.decoded.handles) {
    const ReplayObject* object = step.state.objects.find(use.id);
    if (use.type == api::HandleType::VkDescriptorSet && object != nullptr && object->pool != pool) {
      api::store(use.location, VkDescriptorSet{});
    }
  }
}

bool reuses_at_once(const ReplayCall& step) {
  const api::Field* target = api::destroyed_by(step.recorded.command);
  return target == nullptr || target->shape != api::Shape::Value;
}

}  // namespace

void replace_fence(const ReplayCall& step, const VkFence& location) {
  ReplayObject& fence = step.object_at(static_cast<const void*>(&location));
  step.device->abandoned.emplace_back([device = step.device, old = location, fence] {
    device->call<vkDestroyFence>(old, fence.allocator);
  });
  const auto info = api::make<VkFenceCreateInfo>();
  gpu::require(step.device->call<vkCreateFence>(&info, fence.allocator, &edit(&location)),
               "vkCreateFence");
  fence.handle = api::handle_value(location);
}

void Pools::note(const ReplayCall& step) {
  switch (step.command()) {
    case vkAllocateCommandBuffers: {
      const auto& info = edit(step.arguments<args::vkAllocateCommandBuffers>().pAllocateInfo);
      note_pool(step, api::handle_value(info.commandPool), info.level);
      break;
    }
    case vkAllocateDescriptorSets: {
      const auto& info = edit(step.arguments<args::vkAllocateDescriptorSets>().pAllocateInfo);
      note_pool(step, api::handle_value(info.descriptorPool), {});
      break;
    }
    case vkCreateDescriptorPool:
      descriptor_pools_[step.decoded.handles.back().id].assign(step.recorded.arguments.begin(),
                                                               step.recorded.arguments.end());
      break;
    default: break;
  }
}

bool Pools::handle(const ReplayCall& step) {
  if (step.state.options.faithful) {
    return false;
  }
  if (step.command() == vkFreeDescriptorSets) {
    skip_abandoned_sets(step);
  }
  if (step.outcome.pending_batches.empty() || !reuses_at_once(step)) {
    return false;
  }
  Device& device = *step.device;
  const bool finished =
      std::ranges::all_of(step.outcome.pending_batches, [&](lifetime::BatchId point) {
        // Work that has stalled once is not waited for again, nor what is behind it.
        const auto stalled = stalled_at_.find(point.queue);
        const bool is_stuck = device.scheduler.is_blocked(point) ||
                              (stalled != stalled_at_.end() && stalled->second <= point.number &&
                               device.in_flight.is_running({point.queue, stalled->second}));
        if (!is_stuck && device.in_flight.wait(point, kBriefly)) {
          return true;
        }
        stalled_at_[point.queue] =
            is_stuck && stalled != stalled_at_.end() ? stalled->second : point.number;
        return false;
      });
  step.state.note_substitution(finished
                                   ? "pending work waited for before a reset or free"
                                   : "object replaced, as it was reset or freed under held work");
  return !finished && replace(step);
}

bool Pools::replace(const ReplayCall& step) {
  for (const ObjectId id : step.outcome.reset) {
    if (ReplayObject* buffer = step.state.objects.find(id)) {
      replace_command_buffer(step, *buffer);
    }
  }
  switch (step.command()) {
    case vkBeginCommandBuffer:
      api::store_unsigned(step.decoded.value, sizeof(VkCommandBuffer),
                          step.object_at(step.decoded.value).handle);
      return false;
    case vkResetFences: {
      const auto& reset = step.arguments<args::vkResetFences>();
      for (const VkFence& fence : api::items(reset.pFences, reset.fenceCount)) {
        if (fence != VK_NULL_HANDLE) {
          replace_fence(step, fence);
        }
      }
      step.state.has_diverged = true;
      return false;
    }
    case vkFreeDescriptorSets:
      replace_descriptor_pool(step, step.arguments<args::vkFreeDescriptorSets>().descriptorPool);
      return true;
    case vkResetDescriptorPool:
      replace_descriptor_pool(step, step.arguments<args::vkResetDescriptorPool>().descriptorPool);
      return true;
    default: return true;
  }
}

void Pools::replace_descriptor_pool(const ReplayCall& step, const VkDescriptorPool& location) {
  ReplayObject& pool = step.object_at(static_cast<const void*>(&location));
  step.device->abandoned.emplace_back([device = step.device, old = location, pool] {
    device->call<vkDestroyDescriptorPool>(old, pool.allocator);
  });
  codec::Decoder decoder;
  const auto& create = api::as<args::vkCreateDescriptorPool>(
      decoder
          .decode(api::arguments_of(vkCreateDescriptorPool),
                  descriptor_pools_.at(step.id_at(static_cast<const void*>(&location))))
          .value);
  VkDescriptorPool fresh = VK_NULL_HANDLE;
  gpu::require(
      step.device->call<vkCreateDescriptorPool>(create.pCreateInfo, pool.allocator, &fresh),
      "vkCreateDescriptorPool");
  pool.handle = api::handle_value(fresh);
}

}  // namespace vkreel::replay
