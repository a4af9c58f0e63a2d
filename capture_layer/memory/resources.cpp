#include "capture_layer/memory/resources.h"

#include "capture_layer/session.h"
#include "gpu_support/device_memory.h"
#include "trace_format/api/queries.h"
#include "vk_common/memory_binding.h"
#include "vk_common/tiling.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
using Type = api::HandleType;
namespace args = api::args;

template <Type Which, typename Handle>
void add_resource(const Call& call, Handle handle, Resource resource) {
  call.attach<Which>(handle, std::make_shared<Resource>(std::move(resource)));
}

// A usage of 0 means that the real one is in the pNext chain.
bool allows_writes(VkFlags usage, VkFlags read_only) {
  return usage == 0 || (usage & ~read_only) != 0;
}

void track_buffer(const Call& call) {
  constexpr VkBufferUsageFlags kReadOnly =
      VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT |
      VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_INDEX_BUFFER_BIT |
      VK_BUFFER_USAGE_VERTEX_BUFFER_BIT | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT;
  const auto& create = call.arguments<args::vkCreateBuffer>();
  add_resource<Type::VkBuffer>(
      call, *create.pBuffer,
      {.size = create.pCreateInfo->size,
       .is_writable = allows_writes(create.pCreateInfo->usage, kReadOnly)});
}

void track_image(const Call& call) {
  constexpr VkImageUsageFlags kReadOnly =
      VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_SAMPLED_BIT;
  const auto& create = call.arguments<args::vkCreateImage>();
  const VkImageCreateInfo& info = *create.pCreateInfo;
  const auto* wide = api::find_in_chain<VkImageCreateFlags2CreateInfoKHR>(info.pNext);
  const VkImageCreateFlags2KHR flags = wide != nullptr ? wide->flags : info.flags;
  add_resource<Type::VkImage>(call, *create.pImage,
                              {.shape = {info.format, info.arrayLayers},
                               .opaque = common::tiling_of(info) == common::Tiling::Opaque,
                               .disjoint = (flags & VK_IMAGE_CREATE_DISJOINT_BIT) != 0,
                               .is_writable = allows_writes(info.usage, kReadOnly)});
}

void track_tensor(const Call& call) {
  const auto& create = call.arguments<args::vkCreateTensorARM>();
  add_resource<Type::VkTensorARM>(
      call, *create.pTensor,
      {.size = common::linear_tensor_bytes(*create.pCreateInfo).value_or(0),
       .opaque = common::tiling_of(*create.pCreateInfo) == common::Tiling::Opaque});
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
  const auto& create = call.arguments<args::vkCreateQueryPool>();
  const QueryPool pool{api::values_per_query(*create.pCreateInfo),
                       api::counts_work(create.pCreateInfo->queryType)};
  call.attach<Type::VkQueryPool>(*create.pQueryPool, std::make_shared<QueryPool>(pool));
}

void track_bind(Call& call, const common::MemoryBind& bind) {
  auto allocation = call.shared_details<Type::VkDeviceMemory>(bind.memory);
  const Object* object = allocation ? call.find(bind.type, bind.object) : nullptr;
  void* details = object != nullptr ? object->details.get() : nullptr;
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
      bind.offset, resource->size != 0
                       ? resource->size
                       : gpu::memory_requirements(call.dispatch->device, bind).size);
  const MemoryRange memory{std::move(allocation), range, resource->opaque};
  if (resource->disjoint) {
    call.memory().bind_untracked(*resource, memory);
    return;
  }
  call.memory().unbind(*resource, call.memory_listener());  // A faulty program may bind twice.
  call.memory().bind(*resource, memory);
  if (bind.type == Type::VkDataGraphPipelineSessionARM && details != nullptr) {
    static_cast<View*>(details)->memory.push_back(memory);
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

void track_unbind(const Call& call, Resource* resource) {
  if (resource != nullptr) {
    call.memory().unbind(*resource, call.memory_listener());
  }
}

// An acceleration structure or a micromap makes a part of its buffer opaque while it lives.
template <Type Which, typename Info, typename Handle>
void track_opaque_part(const Call& call, const Info& info, Handle handle) {
  const Resource* buffer = call.details<Type::VkBuffer>(info.buffer);
  if (buffer != nullptr && buffer->memory) {
    const auto part = std::make_shared<MemoryRange>(buffer->memory.part(info.offset, info.size));
    call.attach<Which>(handle, part);
    call.memory().set_opaque(*part, true);
  }
}

void end_opaque_part(const Call& call, const MemoryRange* part) {
  if (part != nullptr) {
    call.memory().set_opaque(*part, false);
  }
}

template <Type Which, typename Handle>
void add_view(const Call& call, Handle handle, const Resource* resource, uint64_t offset = 0,
              uint64_t size = VK_WHOLE_SIZE) {
  if (resource != nullptr && resource->memory) {
    call.attach<Which>(handle, std::make_shared<View>(View{{resource->memory.part(offset, size)}}));
  }
}

void track_image_view(const Call& call) {
  const auto& create = call.arguments<args::vkCreateImageView>();
  View view{.memory = {}, .format = create.pCreateInfo->format};
  if (const Resource* image = call.details<Type::VkImage>(create.pCreateInfo->image);
      image != nullptr && image->memory) {
    view.memory.push_back(image->memory);
  }
  call.attach<Type::VkImageView>(*create.pView, std::make_shared<View>(std::move(view)));
}

void track_framebuffer(const Call& call) {
  View attachments;
  for (const ThreadState::Use& use : call.thread.inputs) {
    if (use.object->type == Type::VkImageView && use.object->details) {
      std::ranges::copy(static_cast<const View*>(use.object->details.get())->memory,
                        std::back_inserter(attachments.memory));
    }
  }
  if (!attachments.memory.empty()) {
    call.attach<Type::VkFramebuffer>(*call.arguments<args::vkCreateFramebuffer>().pFramebuffer,
                                     std::make_shared<View>(std::move(attachments)));
  }
}

}  // namespace

void track_resources_before(Call& call) {
  switch (call.info.canonical) {
    case vkQueueBindSparse: track_sparse_binds(call); break;
    case vkDestroyBuffer:
      track_unbind(call,
                   call.details<Type::VkBuffer>(call.arguments<args::vkDestroyBuffer>().buffer));
      break;
    case vkDestroyImage:
      track_unbind(call, call.details<Type::VkImage>(call.arguments<args::vkDestroyImage>().image));
      break;
    case vkDestroyTensorARM:
      track_unbind(
          call, call.details<Type::VkTensorARM>(call.arguments<args::vkDestroyTensorARM>().tensor));
      break;
    case vkDestroyAccelerationStructureKHR: {
      const auto& destroy = call.arguments<args::vkDestroyAccelerationStructureKHR>();
      end_opaque_part(
          call, call.details<Type::VkAccelerationStructureKHR>(destroy.accelerationStructure));
      break;
    }
    case vkDestroyMicromapEXT:
      end_opaque_part(call, call.details<Type::VkMicromapEXT>(
                                call.arguments<args::vkDestroyMicromapEXT>().micromap));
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
      call.attach<Type::VkDataGraphPipelineSessionARM>(
          *call.arguments<args::vkCreateDataGraphPipelineSessionARM>().pSession,
          std::make_shared<View>());
      break;
    case vkGetBufferDeviceAddress: {
      const auto& get = call.arguments<args::vkGetBufferDeviceAddress>();
      if (Resource* buffer = call.details<Type::VkBuffer>(get.pInfo->buffer)) {
        call.memory().add_address(*buffer, get.result);
      }
      break;
    }
    case vkCreateAccelerationStructureKHR: {
      const auto& create = call.arguments<args::vkCreateAccelerationStructureKHR>();
      track_opaque_part<Type::VkAccelerationStructureKHR>(call, *create.pCreateInfo,
                                                          *create.pAccelerationStructure);
      break;
    }
    case vkCreateMicromapEXT: {
      const auto& create = call.arguments<args::vkCreateMicromapEXT>();
      track_opaque_part<Type::VkMicromapEXT>(call, *create.pCreateInfo, *create.pMicromap);
      break;
    }
    case vkCreateBufferView: {
      const auto& create = call.arguments<args::vkCreateBufferView>();
      add_view<Type::VkBufferView>(call, *create.pView,
                                   call.details<Type::VkBuffer>(create.pCreateInfo->buffer),
                                   create.pCreateInfo->offset, create.pCreateInfo->range);
      break;
    }
    case vkCreateImageView: track_image_view(call); break;
    case vkCreateTensorViewARM: {
      const auto& create = call.arguments<args::vkCreateTensorViewARM>();
      add_view<Type::VkTensorViewARM>(call, *create.pView,
                                      call.details<Type::VkTensorARM>(create.pCreateInfo->tensor));
      break;
    }
    case vkCreateFramebuffer: track_framebuffer(call); break;
    default:
      common::for_each_memory_bind(call.command, call.raw,
                                   [&](const common::MemoryBind& bind) { track_bind(call, bind); });
  }
}

}  // namespace vkreel::layer
