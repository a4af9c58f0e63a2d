// Which host-visible memory lies behind each resource and view.
#include "capture_layer/memory/memory_tracker.h"
#include "capture_layer/tracking.h"
#include "gpu_support/device_memory.h"
#include "trace_format/api/queries.h"
#include "vk_common/memory_binding.h"
#include "vk_common/tiling.h"
#include "vk_common/usage.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
using Type = api::HandleType;
namespace args = api::args;

void track_buffer(const Call& call) {
  const VkBufferCreateInfo& info = *call.arguments<args::vkCreateBuffer>().pCreateInfo;
  call.attach_new<Type::VkBuffer>(
      Resource{.size = info.size,
               .is_writable = (common::usage_of(info) & ~common::kReadOnlyBufferUsage) != 0});
}

void track_image(const Call& call) {
  const VkImageCreateInfo& info = *call.arguments<args::vkCreateImage>().pCreateInfo;
  call.attach_new<Type::VkImage>(
      Resource{.shape = {info.format, info.arrayLayers},
               .opaque = common::tiling_of(info) == common::Tiling::Opaque,
               .disjoint = (common::flags_of(info) & VK_IMAGE_CREATE_DISJOINT_BIT) != 0,
               .is_writable = (common::usage_of(info) & ~common::kReadOnlyImageUsage) != 0});
}

void track_tensor(const Call& call) {
  const VkTensorCreateInfoARM& info = *call.arguments<args::vkCreateTensorARM>().pCreateInfo;
  call.attach_new<Type::VkTensorARM>(
      Resource{.size = common::linear_tensor_bytes(info).value_or(0),
               .opaque = common::tiling_of(info) == common::Tiling::Opaque});
}

void track_swapchain_images(const Call& call) {
  const auto& get = call.arguments<args::vkGetSwapchainImagesKHR>();
  if (const Swapchain* swapchain = call.details<Type::VkSwapchainKHR>(get.swapchain)) {
    for (Object* image : call.thread.new_objects) {
      image->details = std::make_shared<Resource>(Resource{.shape = swapchain->shape});
    }
  }
}

void track_query_pool(const Call& call) {
  const VkQueryPoolCreateInfo& info = *call.arguments<args::vkCreateQueryPool>().pCreateInfo;
  call.attach_new<Type::VkQueryPool>(
      QueryPool{api::values_per_query(info), api::counts_work(info.queryType)});
}

void track_bind(Call& call, const common::MemoryBind& bind) {
  auto allocation = call.shared_details<Type::VkDeviceMemory>(bind.memory);
  void* details = allocation ? details_of<void>(call.find(bind.type, bind.object)) : nullptr;
  // The bytes of a session or an NV acceleration structure are the driver's own too.
  Resource driver_memory{.opaque = true};
  Resource* resource = bind.is_resource() ? static_cast<Resource*>(details) : &driver_memory;
  if (!allocation || resource == nullptr || (resource->disjoint && bind.slot.plane == 0)) {
    return;
  }
  if (resource->opaque && allocation->is_imported()) {
    call.note("optimal image in imported memory: its contents are missing");
  }
  const Range range = allocation->all().part(
      bind.offset,
      resource->size != 0 ? resource->size : gpu::memory_requirements(call.device(), bind).size);
  MemoryRange memory{std::move(allocation), range, resource->opaque};
  if (resource->disjoint) {
    call.memory().bind_untracked(*resource, memory);
    return;
  }
  call.memory().unbind(*resource);  // A faulty program may bind twice.
  call.memory().bind(*resource, std::move(memory));
  if (bind.type == Type::VkDataGraphPipelineSessionARM && details != nullptr) {
    static_cast<View*>(details)->memory.push_back(resource->memory);
  }
}

// The layer does not know when the queue unbinds a page, so a buffer covers each page that it was
// ever given until it is destroyed. Sparse images are optimally tiled, and need no tracking.
void track_sparse_binds(const Call& call) {
  const auto& sparse = call.arguments<args::vkQueueBindSparse>();
  for (const VkBindSparseInfo& batch : api::items(sparse.pBindInfo, sparse.bindInfoCount)) {
    for (const auto& binds : api::items(batch.pBufferBinds, batch.bufferBindCount)) {
      Resource* buffer = call.details<Type::VkBuffer>(binds.buffer);
      for (const VkSparseMemoryBind& each : api::items(binds.pBinds, binds.bindCount)) {
        const MemoryRange part = call.memory_range(each.memory, each.memoryOffset, each.size);
        if (buffer != nullptr && part) {
          call.memory().bind_untracked(*buffer, part);
        }
      }
    }
  }
}

// The object that the call is about to destroy, which has a 64-bit handle.
const Object* destroyed_object(const Call& call) {
  const api::Field& field = *api::destroyed_by(call.command);
  return call.find(static_cast<Type>(field.type),
                   api::load<uint64_t>(api::address_of(field, call.raw)));
}

// An acceleration structure or a micromap makes a part of its buffer opaque while it lives.
template <Type Which, typename Create>
void track_opaque_part(const Call& call) {
  const auto& info = *call.arguments<Create>().pCreateInfo;
  const Resource* buffer = call.details<Type::VkBuffer>(info.buffer);
  if (buffer != nullptr && buffer->memory) {
    const MemoryRange part = buffer->memory.part(info.offset, info.size);
    call.attach_new<Which>(part);
    call.memory().set_opaque(part, true);
  }
}

View view_of(const Resource* resource, uint64_t offset = 0, uint64_t size = VK_WHOLE_SIZE) {
  return resource != nullptr && resource->memory ? View{{resource->memory.part(offset, size)}}
                                                 : View{};
}

void track_image_view(const Call& call) {
  const VkImageViewCreateInfo& info = *call.arguments<args::vkCreateImageView>().pCreateInfo;
  View view = view_of(call.details<Type::VkImage>(info.image));
  view.format = info.format;
  call.attach_new<Type::VkImageView>(std::move(view));
}

// Only an image view needs details if no host-visible memory lies behind it.
template <Type Which>
void add_view(const Call& call, View view) {
  if (!view.memory.empty()) {
    call.attach_new<Which>(std::move(view));
  }
}

void track_framebuffer(const Call& call) {
  View attachments;
  for (const auto& [object, field] : call.thread.inputs) {
    if (object->type == Type::VkImageView && object->details) {
      std::ranges::copy(details_of<View>(object)->memory, std::back_inserter(attachments.memory));
    }
  }
  add_view<Type::VkFramebuffer>(call, std::move(attachments));
}

}  // namespace

void track_resources_before(Call& call) {
  switch (call.info.canonical) {
    case vkQueueBindSparse: track_sparse_binds(call); break;
    case vkDestroyBuffer:
    case vkDestroyImage:
    case vkDestroyTensorARM:
      if (auto* resource = details_of<Resource>(destroyed_object(call))) {
        call.memory().unbind(*resource);
      }
      break;
    case vkDestroyAccelerationStructureKHR:
    case vkDestroyMicromapEXT:
      if (const auto* part = details_of<MemoryRange>(destroyed_object(call))) {
        call.memory().set_opaque(*part, false);
      }
      break;
    default: break;
  }
}

void track_resources(Call& call) {
  switch (call.info.canonical) {
    case vkCreateBuffer: track_buffer(call); break;
    case vkCreateImage: track_image(call); break;
    case vkGetSwapchainImagesKHR: track_swapchain_images(call); break;
    case vkCreateQueryPool: track_query_pool(call); break;
    case vkCreateTensorARM: track_tensor(call); break;
    case vkCreateDataGraphPipelineSessionARM:
      call.attach_new<Type::VkDataGraphPipelineSessionARM>();
      break;
    case vkGetBufferDeviceAddress: {
      const auto& get = call.arguments<args::vkGetBufferDeviceAddress>();
      if (Resource* buffer = call.details<Type::VkBuffer>(get.pInfo->buffer)) {
        call.memory().add_address(*buffer, get.result);
      }
      break;
    }
    case vkCreateAccelerationStructureKHR:
      track_opaque_part<Type::VkAccelerationStructureKHR, args::vkCreateAccelerationStructureKHR>(
          call);
      break;
    case vkCreateMicromapEXT:
      track_opaque_part<Type::VkMicromapEXT, args::vkCreateMicromapEXT>(call);
      break;
    case vkCreateBufferView: {
      const VkBufferViewCreateInfo& info = *call.arguments<args::vkCreateBufferView>().pCreateInfo;
      add_view<Type::VkBufferView>(
          call, view_of(call.details<Type::VkBuffer>(info.buffer), info.offset, info.range));
      break;
    }
    case vkCreateImageView: track_image_view(call); break;
    case vkCreateTensorViewARM: {
      const auto& info = *call.arguments<args::vkCreateTensorViewARM>().pCreateInfo;
      add_view<Type::VkTensorViewARM>(call, view_of(call.details<Type::VkTensorARM>(info.tensor)));
      break;
    }
    case vkCreateFramebuffer: track_framebuffer(call); break;
    default:
      common::for_each_memory_bind(call.command, call.raw,
                                   [&](const common::MemoryBind& bind) { track_bind(call, bind); });
  }
}

}  // namespace vkreel::layer
