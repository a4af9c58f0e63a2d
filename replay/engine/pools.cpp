#include "replay/engine/pools.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
namespace args = api::args;

constexpr std::chrono::milliseconds kBriefly{500};

// The old one goes with its pool.
void replace_command_buffer(const Step& step, Object& buffer) {
  auto info = api::make<VkCommandBufferAllocateInfo>();
  info.commandPool = api::make_handle<VkCommandPool>(buffer.pool);
  info.level = buffer.level;
  info.commandBufferCount = 1;
  VkCommandBuffer fresh = VK_NULL_HANDLE;
  gpu::require(step.device->call<vkAllocateCommandBuffers>(&info, &fresh),
               "vkAllocateCommandBuffers");
  buffer.handle = api::handle_value(fresh);
}

void note_pool(const Step& step, uint64_t pool, VkCommandBufferLevel level) {
  for (const codec::HandleUse& use : step.decoded.handles) {
    if (Object* object = use.output ? step.state.objects.find(use.id) : nullptr) {
      object->pool = pool;
      object->level = level;
    }
  }
}

// A set of a pool that has been replaced stays there.
void skip_abandoned_sets(const Step& step) {
  const uint64_t pool =
      api::handle_value(step.arguments<args::vkFreeDescriptorSets>().descriptorPool);
  for (const codec::HandleUse& use : step.decoded.handles) {
    const Object* object = step.state.objects.find(use.id);
    if (use.type == api::HandleType::VkDescriptorSet && object != nullptr && object->pool != pool) {
      api::store(use.location, VkDescriptorSet{});
    }
  }
}

bool reuses_at_once(const Step& step) {
  const api::Field* target = api::destroyed_by(step.call.command);
  return target == nullptr || target->shape != api::Shape::Value;
}

}  // namespace

void replace_fence(const Step& step, const VkFence& location) {
  Object& fence = step.object_at(static_cast<const void*>(&location));
  step.device->abandoned.emplace_back([device = step.device, old = location, fence] {
    device->call<vkDestroyFence>(old, fence.allocator);
  });
  const auto info = api::make<VkFenceCreateInfo>();
  gpu::require(step.device->call<vkCreateFence>(&info, fence.allocator, &edit(&location)),
               "vkCreateFence");
  fence.handle = api::handle_value(location);
}

void Pools::note(const Step& step) {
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
      descriptor_pools_[step.decoded.handles.back().id].assign(step.call.arguments.begin(),
                                                               step.call.arguments.end());
      break;
    default: break;
  }
}

bool Pools::handle(const Step& step) {
  if (step.state.options.faithful) {
    return false;
  }
  if (step.command() == vkFreeDescriptorSets) {
    skip_abandoned_sets(step);
  }
  if (step.outcome.still_using.empty() || !reuses_at_once(step)) {
    return false;
  }
  Device& device = *step.device;
  const bool finished = std::ranges::all_of(step.outcome.still_using, [&](lifetime::Point point) {
    // Work that has stalled once is not waited for again, nor what is behind it.
    const auto stalled = stalled_at_.find(point.lane);
    const bool is_stuck = device.gates.is_held(point) ||
                          (stalled != stalled_at_.end() && stalled->second <= point.batch &&
                           device.flights.is_running({point.lane, stalled->second}));
    if (!is_stuck && device.flights.wait(point, kBriefly)) {
      return true;
    }
    stalled_at_[point.lane] =
        is_stuck && stalled != stalled_at_.end() ? stalled->second : point.batch;
    return false;
  });
  step.state.substitute(finished ? "pending work waited for before a reset or free"
                                 : "object replaced, as it was reset or freed under held work");
  return !finished && replace(step);
}

bool Pools::replace(const Step& step) {
  for (const ObjectId id : step.outcome.reset) {
    if (Object* buffer = step.state.objects.find(id)) {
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
      step.state.out_of_step = true;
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

void Pools::replace_descriptor_pool(const Step& step, const VkDescriptorPool& location) {
  Object& pool = step.object_at(static_cast<const void*>(&location));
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
