#include "replay/trim/resources.h"

#include "replay/trim/vertex_use.h"
#include "vk_common/tensors.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
using api::HandleType;
using codec::id_of;
namespace args = api::args;

constexpr uint64_t kLikeAnother = UINT64_MAX;

void describe_buffer(BufferState& buffer, const VkBufferCreateInfo& info) {
  // Commands name what they write with these usages.
  constexpr VkFlags64 kPlain =
      VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT |
      VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT | VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT |
      VK_BUFFER_USAGE_INDEX_BUFFER_BIT | VK_BUFFER_USAGE_VERTEX_BUFFER_BIT |
      VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT;
  const auto* wide = api::find_in_chain<VkBufferUsageFlags2CreateInfo>(info.pNext);
  buffer.size = info.size;
  buffer.is_sparse = (info.flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT) != 0;
  buffer.shaders_write = ((wide != nullptr ? wide->usage : info.usage) & ~kPlain) != 0;
}

template <typename Info>
void describe_pass(RenderPass& pass, const Info& info) {
  for (const auto& each : api::items(info.pAttachments, info.attachmentCount)) {
    VkImageLayout stencil = each.finalLayout;
    if constexpr (requires { each.pNext; }) {
      const auto* own = api::find_in_chain<VkAttachmentDescriptionStencilLayout>(each.pNext);
      stencil = own != nullptr ? own->stencilFinalLayout : stencil;
    }
    pass.attachments.push_back({{each.loadOp, each.stencilLoadOp},
                                {each.storeOp, each.stencilStoreOp},
                                {each.finalLayout, stencil},
                                each.initialLayout == VK_IMAGE_LAYOUT_UNDEFINED});
  }
  const auto mark = [&](const auto* references, uint32_t count, auto flag) {
    for (const auto& reference : api::items(references, count)) {
      if (reference.attachment < pass.attachments.size()) {
        pass.attachments[reference.attachment].*flag = true;
      }
    }
  };
  using Attachment = RenderPass::Attachment;
  for (const auto& subpass : api::items(info.pSubpasses, info.subpassCount)) {
    mark(subpass.pColorAttachments, subpass.colorAttachmentCount, &Attachment::is_drawn);
    mark(subpass.pDepthStencilAttachment, 1, &Attachment::is_drawn);
    mark(subpass.pInputAttachments, subpass.inputAttachmentCount, &Attachment::is_drawn);
    mark(subpass.pResolveAttachments, subpass.colorAttachmentCount, &Attachment::is_resolved);
    if constexpr (requires { subpass.viewMask; }) {
      pass.view_mask |= subpass.viewMask;
    }
  }
  if (const auto* views = api::find_in_chain<VkRenderPassMultiviewCreateInfo>(info.pNext)) {
    for (const uint32_t mask : api::items(views->pViewMasks, views->subpassCount)) {
      pass.view_mask |= mask;
    }
  }
}

void describe_swapchain(ImageState& shape, const VkSwapchainCreateInfoKHR& info, ObjectId id) {
  shape.form = {info.imageFormat, 1, {info.imageExtent.width, info.imageExtent.height, 1}};
  shape.layers = info.imageArrayLayers;
  shape.shaders_write = (info.imageUsage & VK_IMAGE_USAGE_STORAGE_BIT) != 0;
  shape.swapchain = id;
}

void note_structure_bytes(const Object& structure, const auto& info) {
  if (structure.backing && structure.backing->type == HandleType::VkBuffer) {
    structure.backing->state<BufferState>().structure_bytes.add(
        Range{0, UINT64_MAX}.part(info.offset, info.size));
  }
}

// For the calls that make one object from their second argument.
void describe(ObjectTable& objects, Object& object, const api::Field& field,
              const void* arguments) {
  const auto with = [&]<typename Info>(auto take) {
    const auto* info = api::load<const Info*>(api::address_of(field, arguments));
    if (field.type == api::Described<Info>::kId && info != nullptr) {
      take(*info);
    }
  };
  with.operator()<VkMemoryAllocateInfo>([&](auto& info) {
    object.state<MemoryState>().size = info.allocationSize;
    object.state<MemoryState>().is_mapped =
        api::find_in_chain<VkImportMemoryHostPointerInfoEXT>(info.pNext) != nullptr;
  });
  with.operator()<VkBufferCreateInfo>(
      [&](auto& info) { describe_buffer(object.state<BufferState>(), info); });
  with.operator()<VkTensorCreateInfoARM>([&](auto& info) {
    auto& tensor = object.state<BufferState>();
    tensor.size = common::linear_tensor_bytes(info).value_or(UINT64_MAX);
    tensor.is_opaque = tensor.size == UINT64_MAX;
    tensor.shaders_write = true;
  });
  with.operator()<VkImageViewCreateInfo>(
      [&](auto& info) { object.state<View>().subresources = info.subresourceRange; });
  with.operator()<VkBufferViewCreateInfo>([&](auto& info) {
    object.state<View>().bytes = Range{0, UINT64_MAX}.part(info.offset, info.range);
  });
  with.operator()<VkSwapchainCreateInfoKHR>(
      [&](auto& info) { describe_swapchain(object.state<Swapchain>().image, info, object.id); });
  with.operator()<VkRenderPassCreateInfo>(
      [&](auto& info) { describe_pass(object.state<RenderPass>(), info); });
  with.operator()<VkRenderPassCreateInfo2>(
      [&](auto& info) { describe_pass(object.state<RenderPass>(), info); });
  with.operator()<VkFramebufferCreateInfo>([&](auto& info) {
    object.state<Framebuffer>().layers = info.layers;
    for (VkImageView view : api::items(info.pAttachments, info.attachmentCount)) {
      object.state<Framebuffer>().views.push_back(
          objects.find(id_of(view), HandleType::VkImageView));
    }
  });
  with.operator()<VkQueryPoolCreateInfo>([&](auto& info) {
    object.state<QueryPool>().type = info.queryType;
    object.state<QueryPool>().count = info.queryCount;
  });
  with.operator()<VkAccelerationStructureCreateInfoKHR>(
      [&](auto& info) { note_structure_bytes(object, info); });
  with.operator()<VkMicromapCreateInfoEXT>([&](auto& info) { note_structure_bytes(object, info); });
  with.operator()<VkDeviceQueueInfo2>(
      [&](auto& info) { object.state<Queue>().family = info.queueFamilyIndex; });
}

std::array<uint32_t, 3> size_key(const ImageState& image) {
  return {static_cast<uint32_t>(image.form.format), image.form.extent.width,
          image.form.extent.height};
}

}  // namespace

void ResourceTracker::create_image(const ObjectPtr& object, const VkImageCreateInfo& info) {
  auto& image = object->state<ImageState>();
  image.form = {info.format, static_cast<uint32_t>(info.samples), info.extent};
  image.levels = info.mipLevels;
  image.layers = info.arrayLayers;
  image.is_3d = info.imageType == VK_IMAGE_TYPE_3D;
  image.is_linear = info.tiling == VK_IMAGE_TILING_LINEAR;
  image.is_preinitialized = info.initialLayout == VK_IMAGE_LAYOUT_PREINITIALIZED;
  image.shaders_write = (info.usage & VK_IMAGE_USAGE_STORAGE_BIT) != 0 ||
                        (info.flags & VK_IMAGE_CREATE_ALIAS_BIT) != 0;
  if (const auto other = layout_queried_.find(size_key(image));
      image.is_linear && other != layout_queried_.end()) {
    objects_.add_setup_call(*object, {0, kLikeAnother, {other->second}});
  }
}

void ResourceTracker::note_layout_query(const ObjectPtr& image) {
  if (image) {
    ObjectTable::drop_setup_call(*image, kLikeAnother);
    layout_queried_[size_key(image->state<ImageState>())] = image;
  }
}

void ResourceTracker::bind(const ObjectPtr& resource, uint64_t offset) {
  if (!resource || !resource->backing) {
    return;
  }
  if (resource->type == HandleType::VkImage) {
    Range& bytes = resource->state<ImageState>().bytes;
    bytes = Range{0, UINT64_MAX}.part(offset, bytes.size());
  } else {
    auto& linear = resource->state<BufferState>();
    auto& memory = resource->backing->state<MemoryState>();
    const Range bytes = Range{0, UINT64_MAX}.part(offset, linear.size);
    linear.offset = offset;
    linear.has_earlier_contents = memory.written.overlaps(bytes);
    memory.shaders_write |= linear.shaders_write;
    memory.written.add(linear.shaders_write ? bytes : Range{});
  }
}

void ResourceTracker::observe(const trace::Call& call, const codec::Decoded& decoded) {
  if (decoded.handles.empty()) {
    return;
  }
  const void* value = decoded.value;
  const ObjectPtr last = objects_.find(decoded.handles.back());
  const auto image = [&](VkImage each) { return objects_.find(id_of(each), HandleType::VkImage); };
  const auto buffer = [&](VkBuffer each) {
    return objects_.find(id_of(each), HandleType::VkBuffer);
  };
  const bool is_new = last && decoded.handles.back().output && last->ready_at == call.number;
  switch (call.info().canonical) {
    case vkCreateImage:
      for (auto& info :
           api::items(api::as<args::vkCreateImage>(value).pCreateInfo, is_new ? 1 : 0)) {
        create_image(last, info);
      }
      break;
    case vkGetSwapchainImagesKHR: {
      const auto& get = api::as<args::vkGetSwapchainImagesKHR>(value);
      const ObjectPtr owner = objects_.find(id_of(get.swapchain), HandleType::VkSwapchainKHR);
      for (const codec::HandleUse& use : decoded.handles) {
        const ObjectPtr each = objects_.find(use.id, HandleType::VkImage);
        if (owner && each && each->ready_at == call.number) {
          each->state<ImageState>() = owner->state<Swapchain>().image;
          owner->state<Swapchain>().images.push_back(use.id);
        }
      }
      break;
    }
    case vkCreateGraphicsPipelines:
      describe_vertex_input(objects_, api::as<args::vkCreateGraphicsPipelines>(value));
      break;
    case vkGetDeviceQueue:
      if (is_new) {
        last->state<Queue>().family = api::as<args::vkGetDeviceQueue>(value).queueFamilyIndex;
      }
      break;
    case vkGetImageMemoryRequirements:
      if (const auto& get = api::as<args::vkGetImageMemoryRequirements>(value);
          image(get.image) && get.pMemoryRequirements != nullptr) {
        Range& bytes = image(get.image)->state<ImageState>().bytes;
        bytes = Range{0, UINT64_MAX}.part(bytes.begin, get.pMemoryRequirements->size);
      }
      break;
    case vkGetImageMemoryRequirements2:
      if (const auto& get = api::as<args::vkGetImageMemoryRequirements2>(value);
          get.pInfo != nullptr && get.pInfo->pNext == nullptr && image(get.pInfo->image) &&
          get.pMemoryRequirements != nullptr) {
        Range& bytes = image(get.pInfo->image)->state<ImageState>().bytes;
        bytes = Range{0, UINT64_MAX}.part(bytes.begin,
                                          get.pMemoryRequirements->memoryRequirements.size);
      }
      break;
    case vkGetImageSubresourceLayout:
    case vkGetImageSubresourceLayout2:
      note_layout_query(objects_.find(decoded.handles.back().id, HandleType::VkImage));
      break;
    case vkMapMemory:
    case vkMapMemory2:
      if (last && last->type == HandleType::VkDeviceMemory) {
        last->state<MemoryState>().is_mapped = true;
      }
      break;
    case vkBindBufferMemory: {
      const auto& one = api::as<args::vkBindBufferMemory>(value);
      bind(buffer(one.buffer), one.memoryOffset);
      break;
    }
    case vkBindImageMemory: {
      const auto& one = api::as<args::vkBindImageMemory>(value);
      bind(image(one.image), one.memoryOffset);
      break;
    }
    case vkBindBufferMemory2: {
      const auto& many = api::as<args::vkBindBufferMemory2>(value);
      for (const auto& info : api::items(many.pBindInfos, many.bindInfoCount)) {
        bind(buffer(info.buffer), info.memoryOffset);
      }
      break;
    }
    case vkBindImageMemory2: {
      const auto& many = api::as<args::vkBindImageMemory2>(value);
      for (const auto& info : api::items(many.pBindInfos, many.bindInfoCount)) {
        bind(image(info.image), info.memoryOffset);
      }
      break;
    }
    case vkBindTensorMemoryARM: {
      const auto& many = api::as<args::vkBindTensorMemoryARM>(value);
      for (const auto& info : api::items(many.pBindInfos, many.bindInfoCount)) {
        bind(objects_.find(id_of(info.tensor), HandleType::VkTensorARM), info.memoryOffset);
      }
      break;
    }
    default:
      if (const auto fields = api::arguments_of(call.command).fields;
          is_new && fields[1].kind == api::Kind::Struct && fields[1].shape == api::Shape::Pointer) {
        describe(objects_, *last, fields[1], value);
      }
  }
}

}  // namespace vkreel::trim
