#include "replay/trim/resources.h"

#include "replay/trim/arguments.h"
#include "replay/trim/attachments.h"
#include "trace_format/codec/walk.h"
#include "vk_common/descriptors.h"
#include "vk_common/memory_binding.h"
#include "vk_common/tiling.h"
#include "vk_common/usage.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
using api::HandleType;
namespace args = api::args;

// The key of the SetupCall that ties a linear image to the one whose layout was queried.
constexpr uint64_t kBorrowedLayout = UINT64_MAX;

void describe_buffer(BufferState& buffer, const VkBufferCreateInfo& info) {
  // With only these usages, every write to the buffer is named by a command.
  constexpr VkFlags64 kPlain = common::kReadOnlyBufferUsage | VK_BUFFER_USAGE_TRANSFER_DST_BIT;
  buffer.size = info.size;
  buffer.is_sparse = (info.flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT) != 0;
  buffer.shaders_write = (common::usage_of(info) & ~kPlain) != 0;
}

void describe_swapchain(ImageState& image, const VkSwapchainCreateInfoKHR& info, ObjectId id) {
  image.form = {info.imageFormat, 1, {info.imageExtent.width, info.imageExtent.height, 1}};
  image.layers = info.imageArrayLayers;
  image.shaders_write = (common::usage_of(info) & VK_IMAGE_USAGE_STORAGE_BIT) != 0;
  image.swapchain = id;
}

std::array<uint32_t, 3> layout_key(const ImageState& image) {
  return {static_cast<uint32_t>(image.form.format), image.form.extent.width,
          image.form.extent.height};
}

void bind_resource(Object& resource, uint64_t offset) {
  if (resource.type == HandleType::VkImage) {
    Range& bytes = resource.state<ImageState>().bytes;
    bytes = kEverything.part(offset, bytes.size());
    return;
  }
  auto& buffer = resource.state<BufferState>();
  auto& memory = resource.backing->state<MemoryState>();
  const Range bytes = kEverything.part(offset, buffer.size);
  buffer.offset = offset;
  buffer.has_earlier_contents = memory.written.overlaps(bytes);
  memory.shaders_write |= buffer.shaders_write;
  memory.written.add(buffer.shaders_write ? bytes : Range{});
}

}  // namespace

void ResourceTracker::describe_image(Object& object, const VkImageCreateInfo& info) {
  auto& image = object.state<ImageState>();
  image.form = {info.format, static_cast<uint32_t>(info.samples), info.extent};
  image.levels = info.mipLevels;
  image.layers = info.arrayLayers;
  image.is_3d = info.imageType == VK_IMAGE_TYPE_3D;
  image.is_linear = common::tiling_of(info) == common::Tiling::Linear;
  image.is_preinitialized = info.initialLayout == VK_IMAGE_LAYOUT_PREINITIALIZED;
  image.shaders_write = (common::usage_of(info) & VK_IMAGE_USAGE_STORAGE_BIT) != 0 ||
                        (common::flags_of(info) & VK_IMAGE_CREATE_ALIAS_BIT) != 0;
  if (const auto queried = layout_queried_.find(layout_key(image));
      image.is_linear && queried != layout_queried_.end()) {
    objects_.add_setup_call(object, {0, kBorrowedLayout, {queried->second}});
  }
}

// For a call that makes one object from an info struct. That may be null, in a damaged trace.
void ResourceTracker::describe(Object& object, const api::StructInfo& type, void* info) {
  using codec::if_is;
  const auto note_structure = [&](const auto& placed) {
    if (object.backing) {
      object.backing->state<BufferState>().structure_bytes.add(
          kEverything.part(placed.offset, placed.size));
    }
  };
  if (const auto* memory = if_is<VkMemoryAllocateInfo>(type, info)) {
    object.state<MemoryState>().size = memory->allocationSize;
    object.state<MemoryState>().is_mapped =
        api::find_in_chain<VkImportMemoryHostPointerInfoEXT>(memory->pNext) != nullptr;
  } else if (const auto* buffer = if_is<VkBufferCreateInfo>(type, info)) {
    describe_buffer(object.state<BufferState>(), *buffer);
  } else if (const auto* image = if_is<VkImageCreateInfo>(type, info)) {
    describe_image(object, *image);
  } else if (const auto* tensor = if_is<VkTensorCreateInfoARM>(type, info)) {
    auto& state = object.state<BufferState>();
    state.size = common::linear_tensor_bytes(*tensor).value_or(UINT64_MAX);
    state.is_opaque = common::tiling_of(*tensor) != common::Tiling::Linear;
    state.shaders_write = true;
  } else if (const auto* image_view = if_is<VkImageViewCreateInfo>(type, info)) {
    object.state<View>().subresources = image_view->subresourceRange;
  } else if (const auto* buffer_view = if_is<VkBufferViewCreateInfo>(type, info)) {
    object.state<View>().bytes = kEverything.part(buffer_view->offset, buffer_view->range);
  } else if (const auto* swapchain = if_is<VkSwapchainCreateInfoKHR>(type, info)) {
    describe_swapchain(object.state<Swapchain>().image, *swapchain, object.id);
  } else if (const auto* pass = if_is<VkRenderPassCreateInfo>(type, info)) {
    describe_render_pass(object, *pass);
  } else if (const auto* pass2 = if_is<VkRenderPassCreateInfo2>(type, info)) {
    describe_render_pass(object, *pass2);
  } else if (const auto* framebuffer = if_is<VkFramebufferCreateInfo>(type, info)) {
    object.state<Framebuffer>().layers = framebuffer->layers;
    for (VkImageView view : api::items(framebuffer->pAttachments, framebuffer->attachmentCount)) {
      object.state<Framebuffer>().views.push_back(objects_.find(view));
    }
  } else if (const auto* layout = if_is<VkDescriptorSetLayoutCreateInfo>(type, info)) {
    object.state<common::SetLayout>() = common::SetLayout(*layout);
  } else if (const auto* pool = if_is<VkQueryPoolCreateInfo>(type, info)) {
    object.state<QueryPool>().type = pool->queryType;
    object.state<QueryPool>().count = pool->queryCount;
  } else if (const auto* structure = if_is<VkAccelerationStructureCreateInfoKHR>(type, info)) {
    note_structure(*structure);
  } else if (const auto* micromap = if_is<VkMicromapCreateInfoEXT>(type, info)) {
    note_structure(*micromap);
  } else if (const auto* queue = if_is<VkDeviceQueueInfo2>(type, info)) {
    object.state<Queue>().family = queue->queueFamilyIndex;
  }
}

void ResourceTracker::observe(const trace::Call& call, const codec::Decoded& decoded) {
  const void* arguments = decoded.value;
  const ObjectPtr subject = objects_.find(subject_id(decoded));
  const ObjectPtr created = objects_.find(created_id(decoded));
  const bool is_new = created && created->ready_at == call.number;
  const auto note_size = [&](const VkMemoryRequirements& requirements) {
    Range& bytes = subject->state<ImageState>().bytes;
    bytes = kEverything.part(bytes.begin, requirements.size);
  };
  common::for_each_memory_bind(call.command, arguments, [&](const common::MemoryBind& bind) {
    const ObjectPtr& resource = objects_.find(static_cast<ObjectId>(bind.object));
    if (resource && resource->backing) {
      bind_resource(*resource, bind.offset);
    }
  });
  switch (call.info().canonical) {
    case vkGetSwapchainImagesKHR:
      for (VkImage handle :
           editable(api::as<args::vkGetSwapchainImagesKHR>(arguments).pSwapchainImages)) {
        const ObjectPtr& image = objects_.find(handle);
        if (subject && image && image->ready_at == call.number) {
          image->state<ImageState>() = subject->state<Swapchain>().image;
          subject->state<Swapchain>().images.push_back(image->id);
        }
      }
      break;
    case vkCreateGraphicsPipelines:
      describe_vertex_input(objects_, api::as<args::vkCreateGraphicsPipelines>(arguments));
      break;
    case vkGetDeviceQueue:
      if (is_new) {
        created->state<Queue>().family =
            api::as<args::vkGetDeviceQueue>(arguments).queueFamilyIndex;
      }
      break;
    case vkGetImageMemoryRequirements:
      if (const auto& get = api::as<args::vkGetImageMemoryRequirements>(arguments);
          subject && get.pMemoryRequirements != nullptr) {
        note_size(*get.pMemoryRequirements);
      }
      break;
    case vkGetImageMemoryRequirements2:
      // With a chain, the query is about one plane.
      if (const auto& get = api::as<args::vkGetImageMemoryRequirements2>(arguments);
          subject && get.pInfo != nullptr && get.pInfo->pNext == nullptr &&
          get.pMemoryRequirements != nullptr) {
        note_size(get.pMemoryRequirements->memoryRequirements);
      }
      break;
    case vkGetImageSubresourceLayout:
    case vkGetImageSubresourceLayout2:
      if (subject) {
        ObjectTable::drop_setup_call(*subject, kBorrowedLayout);
        layout_queried_[layout_key(subject->state<ImageState>())] = subject;
      }
      break;
    case vkMapMemory:
    case vkMapMemory2:
      if (subject) {
        subject->state<MemoryState>().is_mapped = true;
      }
      break;
    default:
      // The info struct follows the device.
      if (const auto fields = api::arguments_of(call.command).fields;
          is_new && fields[1].kind == api::Kind::Struct && fields[1].shape == api::Shape::Pointer) {
        describe(*created, api::structs[fields[1].type],
                 api::load<void*>(api::address_of(fields[1], arguments)));
      }
  }
}

}  // namespace vkreel::trim
