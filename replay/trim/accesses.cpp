// A command that is not known here reads all of every resource that it names, and writes those
// that it calls dst. So a new extension makes a trim larger than need be, but not wrong.
#include "replay/trim/accesses.h"

#include "replay/portability/fields.h"
#include "replay/trim/descriptors.h"
#include "trace_format/api/texels.h"
#include "trace_format/codec/encoder.h"
#include "trace_format/codec/walk.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
using api::HandleType;
using codec::id_of;
using Kind = ResourceAccess::Kind;
namespace args = api::args;

constexpr Range kEverything{0, UINT64_MAX};

// Recordings own their secondaries, so unlimited nesting would overflow the stack.
constexpr size_t kDeepestNesting = 64;

bool holds_data(const api::Field& field) {
  if (field.kind != api::Kind::Handle || field.output) {
    return false;
  }
  switch (static_cast<HandleType>(field.type)) {
    case HandleType::VkAccelerationStructureKHR:
    case HandleType::VkAccelerationStructureNV:
    case HandleType::VkBuffer:
    case HandleType::VkBufferView:
    case HandleType::VkEvent:
    case HandleType::VkImage:
    case HandleType::VkImageView:
    case HandleType::VkMicromapEXT:
    case HandleType::VkTensorARM:
    case HandleType::VkTensorViewARM: return true;
    default: return false;
  }
}

bool covers(const ImageState& image, uint32_t level, VkOffset3D offset, VkExtent3D extent) {
  const auto side = [&](uint32_t full) { return std::max(full >> std::min(level, 31U), 1U); };
  const VkExtent3D& whole = image.form.extent;
  return offset.x == 0 && offset.y == 0 && offset.z == 0 && extent.width >= side(whole.width) &&
         extent.height >= side(whole.height) && extent.depth >= side(whole.depth);
}

VkImageSubresourceRange range_of(const VkImageSubresourceLayers& part) {
  return {part.aspectMask, part.mipLevel, 1, part.baseArrayLayer, part.layerCount};
}

// The same for both halves of a handover, in either version.
std::shared_ptr<const RepeatedCommand> release_for(const auto& barrier) {
  args::vkCmdPipelineBarrier call{};
  call.srcStageMask = call.dstStageMask = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
  VkImageMemoryBarrier image{};
  VkBufferMemoryBarrier buffer{};
  if constexpr (requires { barrier.image; }) {
    image = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
             nullptr,
             VK_ACCESS_MEMORY_WRITE_BIT,
             0,
             barrier.oldLayout,
             barrier.newLayout,
             barrier.srcQueueFamilyIndex,
             barrier.dstQueueFamilyIndex,
             barrier.image,
             barrier.subresourceRange};
    call.imageMemoryBarrierCount = 1;
    call.pImageMemoryBarriers = &image;
  } else {
    buffer = {VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER,
              nullptr,
              VK_ACCESS_MEMORY_WRITE_BIT,
              0,
              barrier.srcQueueFamilyIndex,
              barrier.dstQueueFamilyIndex,
              barrier.buffer,
              barrier.offset,
              barrier.size};
    call.bufferMemoryBarrierCount = 1;
    call.pBufferMemoryBarriers = &buffer;
  }
  ByteBuffer out;
  codec::encode_again(api::arguments_of(vkCmdPipelineBarrier), {&call, {}}, out);
  return std::make_shared<RepeatedCommand>(
      RepeatedCommand{vkCmdPipelineBarrier, {out.bytes().begin(), out.bytes().end()}});
}

// A copy's extent is in the source's texels.
bool has_other_blocks(const ObjectPtr& image, const ObjectPtr& source) {
  const auto texels = [](const ObjectPtr& each) {
    const api::FormatInfo* format =
        each ? api::find_format(each->state<ImageState>().form.format) : nullptr;
    return format != nullptr ? format->block_width * format->block_height : 1;
  };
  return texels(image) != texels(source);
}

class AccessCollector : public codec::Visitor {
 public:
  AccessCollector(const ObjectTable& objects, Recording& to) : objects_(objects), recording_(to) {}

  void visit_struct(const api::StructInfo& type, void* value) override {
    static const std::vector<Handler> handlers = make_handlers();
    if (const Handler handler = handlers[&type - api::structs.data()]) {
      handler(*this, type, value);
    }
  }

  // Returns whether that was all.
  bool take_command(const trace::Call& whole, const void* arguments) {
    const auto queries = [&](Kind kind, VkQueryPool pool, uint32_t first, uint32_t count) {
      add({kind, objects_.find(id_of(pool), HandleType::VkQueryPool),
           kEverything.part(first, count)});
    };
    const auto reset = [&](auto& call) {
      queries(Kind::Reset, call.queryPool, call.firstQuery, call.queryCount);
    };
    const auto write = [&](auto& call) {
      queries(Kind::Write, call.queryPool, call.query, recording_.view_count);
    };
    const auto measure = [&](auto& call, uint32_t count) {
      queries(Kind::Write, call.queryPool, call.firstQuery, count);
    };
    const auto event = [&](Kind kind) {
      const auto& call = api::as<args::vkSetEvent>(arguments);  // All have it in that place.
      add({.kind = kind,
           .object = objects_.find(id_of(call.event), HandleType::VkEvent),
           .repeat = std::make_shared<RepeatedCommand>(
               RepeatedCommand{whole.command, {whole.arguments.begin(), whole.arguments.end()}})});
      return true;
    };
    switch (whole.info().canonical) {
      case vkResetQueryPool: reset(api::as<args::vkResetQueryPool>(arguments)); break;
      case vkCmdResetQueryPool: reset(api::as<args::vkCmdResetQueryPool>(arguments)); break;
      case vkCmdBeginQuery: write(api::as<args::vkCmdBeginQuery>(arguments)); break;
      case vkCmdBeginQueryIndexedEXT:
        write(api::as<args::vkCmdBeginQueryIndexedEXT>(arguments));
        break;
      case vkCmdWriteTimestamp: write(api::as<args::vkCmdWriteTimestamp>(arguments)); break;
      case vkCmdWriteTimestamp2: write(api::as<args::vkCmdWriteTimestamp2>(arguments)); break;
      case vkCmdWriteAccelerationStructuresPropertiesKHR: {
        const auto& call = api::as<args::vkCmdWriteAccelerationStructuresPropertiesKHR>(arguments);
        measure(call, call.accelerationStructureCount);
        break;
      }
      case vkCmdWriteAccelerationStructuresPropertiesNV: {
        const auto& call = api::as<args::vkCmdWriteAccelerationStructuresPropertiesNV>(arguments);
        measure(call, call.accelerationStructureCount);
        break;
      }
      case vkCmdWriteMicromapsPropertiesEXT: {
        const auto& call = api::as<args::vkCmdWriteMicromapsPropertiesEXT>(arguments);
        measure(call, call.micromapCount);
        break;
      }
      case vkGetQueryPoolResults: {
        const auto& call = api::as<args::vkGetQueryPoolResults>(arguments);
        queries(Kind::Read, call.queryPool, call.firstQuery, call.queryCount);
        break;
      }
      case vkCmdCopyQueryPoolResults: {
        const auto& call = api::as<args::vkCmdCopyQueryPoolResults>(arguments);
        queries(Kind::CopyResults, call.queryPool, call.firstQuery, call.queryCount);
        break;
      }
      case vkSetEvent:
      case vkCmdSetEvent:
      case vkCmdSetEvent2: return event(Kind::Write);
      case vkResetEvent:
      case vkCmdResetEvent:
      case vkCmdResetEvent2: return event(Kind::Reset);
      case vkCmdEndRenderPass:
      case vkCmdEndRenderPass2:
      case vkCmdEndRendering: recording_.view_count = 1; break;
      default: break;
    }
    return false;
  }

 private:
  using Handler = void (*)(AccessCollector&, const api::StructInfo&, void*);

  template <typename... Structs>
  static void handle(std::vector<Handler>& handlers) {
    ((handlers[api::Described<Structs>::kId] =
          [](AccessCollector& self, const api::StructInfo& /*type*/, void* value) {
            self.take(*static_cast<const Structs*>(value));
          }),
     ...);
  }

  static std::vector<Handler> make_handlers() {
    std::vector<Handler> handlers(api::structs.size());
    for (size_t i = 0; i < handlers.size(); ++i) {
      if (std::ranges::any_of(api::structs[i].fields, holds_data)) {
        handlers[i] = [](AccessCollector& self, const api::StructInfo& type, void* value) {
          self.take_unknown(type, value);
        };
      }
    }
    handle<VkImageMemoryBarrier, VkImageMemoryBarrier2, VkHostImageLayoutTransitionInfo,
           VkBufferMemoryBarrier, VkBufferMemoryBarrier2, VkDescriptorBufferInfo,
           args::vkCmdCopyBuffer, VkCopyBufferInfo2, args::vkCmdCopyBufferToImage,
           VkCopyBufferToImageInfo2, args::vkCmdCopyImage, VkCopyImageInfo2,
           args::vkCmdResolveImage, VkResolveImageInfo2, args::vkCmdBlitImage, VkBlitImageInfo2,
           args::vkCmdClearColorImage, args::vkCmdClearDepthStencilImage, VkRenderPassBeginInfo,
           VkRenderingInfo, args::vkCmdBindDescriptorSets, VkBindDescriptorSetsInfo,
           args::vkCmdExecuteCommands, VkAccelerationStructureBuildGeometryInfoKHR>(handlers);
    // The structs that hold these deal with them.
    handlers[api::Described<VkRenderPassAttachmentBeginInfo>::kId] = nullptr;
    handlers[api::Described<VkRenderingAttachmentInfo>::kId] = nullptr;
    return handlers;
  }

  const ObjectPtr& find(VkBuffer buffer) const {
    return objects_.find(id_of(buffer), HandleType::VkBuffer);
  }
  const ObjectPtr& find(VkImage image) const {
    return objects_.find(id_of(image), HandleType::VkImage);
  }
  const ObjectPtr& find(VkImageView view) const {
    return objects_.find(id_of(view), HandleType::VkImageView);
  }

  void add(ResourceAccess effect) {
    if (effect.object) {
      recording_.accesses.push_back(std::move(effect));
    }
  }

  void take_unknown(const api::StructInfo& type, void* value) {
    std::map<ObjectId, uint64_t> offsets;
    portability::change_buffer_offsets(
        type, value, [](VkBuffer buffer) { return buffer != VK_NULL_HANDLE; },
        [&](VkBuffer buffer, uint64_t offset) {
          uint64_t& least = offsets.try_emplace(id_of(buffer), offset).first->second;
          least = std::min(least, offset);
          return offset;
        });
    for (const api::Field& field : type.fields) {
      const auto handles = holds_data(field) ? portability::elements_of(field, value) : Bytes();
      for (size_t at = 0; at < handles.size(); at += field.element_size) {
        const auto id = api::load<ObjectId>(&handles[at]);
        ResourceAccess effect =
            access_to(std::string_view(field.name).starts_with("dst") ? Kind::Write : Kind::Read,
                      objects_.find(id, static_cast<HandleType>(field.type)));
        effect.range.begin = offsets.contains(id) ? offsets[id] : effect.range.begin;
        add(std::move(effect));
      }
    }
  }

  void transfer_ownership(const ObjectPtr& object, const auto& barrier) {
    ResourceAccess effect{Kind::OwnershipTransfer,
                          object,
                          {barrier.srcQueueFamilyIndex, barrier.dstQueueFamilyIndex}};
    const auto [from, to] = effect.range;
    if (from == to || std::max(from, to) >= VK_QUEUE_FAMILY_FOREIGN_EXT) {
      return;
    }
    if constexpr (requires { barrier.image; }) {
      effect.subresources = barrier.subresourceRange;
      effect.layouts = {barrier.oldLayout, barrier.newLayout};
    }
    effect.repeat = release_for(barrier);
    add(std::move(effect));
  }

  void write_image(const ObjectPtr& image, const VkImageSubresourceLayers& part, VkOffset3D offset,
                   VkExtent3D extent) {
    const bool is_whole =
        image && covers(image->state<ImageState>(), part.mipLevel, offset, extent);
    add({is_whole ? Kind::Overwrite : Kind::Write, image, kEverything, range_of(part)});
  }

  // The barriers, copies and clears, in each of their versions.
  template <typename Info>
  void take(const Info& info) {
    if constexpr (requires { info.newLayout; }) {
      if constexpr (requires { info.srcQueueFamilyIndex; }) {
        transfer_ownership(find(info.image), info);
      }
      add({info.oldLayout != info.newLayout ? Kind::Transition : Kind::Write,
           find(info.image),
           kEverything,
           info.subresourceRange,
           {info.oldLayout, info.newLayout}});
    } else if constexpr (requires { info.srcQueueFamilyIndex; }) {
      transfer_ownership(find(info.buffer), info);
    } else if constexpr (requires { info.pRanges; }) {
      for (const VkImageSubresourceRange& part : api::items(info.pRanges, info.rangeCount)) {
        add({Kind::Overwrite, find(info.image), kEverything, part});
      }
    } else if constexpr (requires { info.pRegions; }) {
      for (const auto& region : api::items(info.pRegions, info.regionCount)) {
        take_region(info, region);
      }
    } else {
      bind_sets(api::items(info.pDescriptorSets, info.descriptorSetCount),
                api::items(info.pDynamicOffsets, info.dynamicOffsetCount));
    }
  }

  void take_region(const auto& info, const auto& region) {
    if constexpr (requires { region.size; }) {
      add({Kind::Read, find(info.srcBuffer), kEverything.part(region.srcOffset, region.size)});
      add({Kind::Overwrite, find(info.dstBuffer), kEverything.part(region.dstOffset, region.size)});
    } else if constexpr (requires { region.bufferOffset; }) {
      read_texels(find(info.srcBuffer), find(info.dstImage), region.bufferOffset,
                  region.imageSubresource,
                  {{}, 0, region.imageExtent, 0, region.bufferRowLength, region.bufferImageHeight});
      write_image(find(info.dstImage), region.imageSubresource, region.imageOffset,
                  region.imageExtent);
    } else {
      add({Kind::Read, find(info.srcImage), kEverything, range_of(region.srcSubresource)});
      if constexpr (requires { region.extent; }) {
        write_image(find(info.dstImage), region.dstSubresource, region.dstOffset,
                    has_other_blocks(find(info.dstImage), find(info.srcImage)) ? VkExtent3D{}
                                                                               : region.extent);
      } else {
        write_image(find(info.dstImage), region.dstSubresource, region.dstOffsets[0],
                    std::bit_cast<VkExtent3D>(region.dstOffsets[1]));
      }
    }
  }

  void read_texels(const ObjectPtr& buffer, const ObjectPtr& image, uint64_t offset,
                   const VkImageSubresourceLayers& part, api::TexelRegion texels) {
    if (image) {
      texels.format = image->state<ImageState>().form.format;
      texels.aspect = part.aspectMask;
      texels.layers = std::min(part.layerCount, image->state<ImageState>().layers);
      const uint64_t size = api::rows_of(texels).span_bytes();
      add({Kind::Read, buffer, kEverything.part(offset, size != 0 ? size : VK_WHOLE_SIZE)});
    }
  }

  void take(const VkDescriptorBufferInfo& info) {
    add({Kind::Read, find(info.buffer), kEverything.part(info.offset, info.range)});
  }

  void bind_sets(std::span<const VkDescriptorSet> sets, std::span<const uint32_t> offsets) {
    for (VkDescriptorSet handle : sets) {
      const ObjectPtr& set = objects_.find(id_of(handle), HandleType::VkDescriptorSet);
      const ObjectPtr layout = set ? set->state<DescriptorSet>().layout : nullptr;
      const auto own = offsets.first(
          std::min<size_t>(offsets.size(), layout ? layout->state<SetLayout>().dynamic_count : 0));
      offsets = offsets.subspan(own.size());
      if (layout && (!own.empty() || set->last_recording != recording_.serial)) {
        add({.kind = Kind::BindSet, .object = set, .dynamic_offsets = {own.begin(), own.end()}});
      }
    }
  }

  void take(const args::vkCmdExecuteCommands& call) {
    for (VkCommandBuffer handle : api::items(call.pCommandBuffers, call.commandBufferCount)) {
      const ObjectPtr& buffer = objects_.find(id_of(handle), HandleType::VkCommandBuffer);
      const auto secondary = buffer ? buffer->state<CommandBuffer>().recording : nullptr;
      if (secondary && secondary->has_ended && secondary->depth < kDeepestNesting) {
        recording_.depth = std::max(recording_.depth, secondary->depth + 1);
        add({.kind = Kind::Execute, .object = buffer, .secondary = secondary});
      }
    }
  }

  void take(const VkAccelerationStructureBuildGeometryInfoKHR& info) {
    const auto structure = [&](VkAccelerationStructureKHR handle) {
      return objects_.find(id_of(handle), HandleType::VkAccelerationStructureKHR);
    };
    const ObjectPtr target = structure(info.dstAccelerationStructure);
    const bool updates = info.mode == VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR;
    const bool is_in_place =
        updates && info.srcAccelerationStructure == info.dstAccelerationStructure;
    if (updates && !is_in_place) {
      add({Kind::Read, structure(info.srcAccelerationStructure)});
    }
    add({is_in_place ? Kind::Update : Kind::Write, target});
    if (target) {
      target->state<AccelerationStructure>().is_top_level =
          info.type == VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR;
    }
  }

  struct RenderArea {
    VkRect2D area;
    uint32_t layers;
  };

  RenderArea render_area_of(VkRect2D area, uint32_t layers, uint32_t view_mask) {
    recording_.view_count = std::max(std::popcount(view_mask), 1);
    return {area, view_mask != 0 ? std::countr_one(view_mask) : layers};
  }

  // Programs do rely on what they say they do not care about, so that counts as read if it stays.
  static bool ignores_contents(VkAttachmentLoadOp load, VkAttachmentStoreOp store) {
    return load == VK_ATTACHMENT_LOAD_OP_CLEAR ||
           (load == VK_ATTACHMENT_LOAD_OP_DONT_CARE && store == VK_ATTACHMENT_STORE_OP_DONT_CARE);
  }

  void attach(const ObjectPtr& view, VkImageAspectFlags aspects, bool ignores, RenderArea target) {
    ResourceAccess effect = access_to(Kind::Read, view);
    if (!effect.object) {
      return;
    }
    effect.subresources.aspectMask = aspects;
    const ImageState& image = effect.object->state<ImageState>();
    const auto [offset, extent] = target.area;
    if (ignores && !image.is_3d &&
        covers(image, effect.subresources.baseMipLevel, {offset.x, offset.y, 0},
               {extent.width, extent.height, 1})) {
      ResourceAccess whole = effect;
      whole.kind = Kind::Overwrite;
      whole.subresources.layerCount = std::min(whole.subresources.layerCount, target.layers);
      add(std::move(whole));
    } else if (!ignores) {
      add(effect);
    }
    effect.kind = Kind::Write;
    add(std::move(effect));
  }

  void take(const VkRenderPassBeginInfo& begin) {
    const ObjectPtr& pass = objects_.find(id_of(begin.renderPass), HandleType::VkRenderPass);
    const ObjectPtr& framebuffer =
        objects_.find(id_of(begin.framebuffer), HandleType::VkFramebuffer);
    if (!pass || !framebuffer) {
      return;
    }
    std::vector<ObjectPtr> views = framebuffer->state<Framebuffer>().views;
    if (const auto* given = api::find_in_chain<VkRenderPassAttachmentBeginInfo>(begin.pNext)) {
      for (VkImageView view : api::items(given->pAttachments, given->attachmentCount)) {
        views.push_back(find(view));
      }
    }
    const auto& [attachments, view_mask] = pass->state<RenderPass>();
    const RenderArea target =
        render_area_of(begin.renderArea, framebuffer->state<Framebuffer>().layers, view_mask);
    for (size_t i = 0; i < std::min(views.size(), attachments.size()); ++i) {
      const RenderPass::Attachment& each = attachments[i];
      for (const size_t side : {0, 1}) {
        const VkImageAspectFlags stencil = VK_IMAGE_ASPECT_STENCIL_BIT;
        const VkImageAspectFlags aspects = side == 0 ? ~stencil : stencil;
        ResourceAccess change = access_to(Kind::Transition, views[i]);
        change.subresources.aspectMask = aspects;
        change.layouts = {each.is_discarded ? VK_IMAGE_LAYOUT_UNDEFINED : VK_IMAGE_LAYOUT_GENERAL,
                          each.final_layouts[side]};
        add(std::move(change));
        attach(views[i], aspects,
               each.is_drawn ? ignores_contents(each.loads[side], each.stores[side])
                             : each.is_resolved,
               target);
      }
    }
  }

  void take(const VkRenderingInfo& info) {
    const RenderArea target = render_area_of(info.renderArea, info.layerCount, info.viewMask);
    const auto attach_all = [&](const VkRenderingAttachmentInfo* all, uint32_t count,
                                VkImageAspectFlags aspect) {
      for (const VkRenderingAttachmentInfo& each : api::items(all, count)) {
        attach(find(each.imageView), aspect, ignores_contents(each.loadOp, each.storeOp), target);
        if (each.resolveMode != VK_RESOLVE_MODE_NONE) {
          attach(find(each.resolveImageView), aspect, true, target);
        }
      }
    };
    attach_all(info.pColorAttachments, info.colorAttachmentCount, VK_IMAGE_ASPECT_COLOR_BIT);
    attach_all(info.pDepthAttachment, 1, VK_IMAGE_ASPECT_DEPTH_BIT);
    attach_all(info.pStencilAttachment, 1, VK_IMAGE_ASPECT_STENCIL_BIT);
  }

  const ObjectTable& objects_;
  Recording& recording_;
};

}  // namespace

ResourceAccess access_to(Kind kind, const ObjectPtr& object) {
  ResourceAccess effect{kind, object};
  if (object && object->type == HandleType::VkImageView) {
    effect.object = object->backing;
    effect.subresources = object->state<View>().subresources;
  } else if (object && object->type == HandleType::VkBufferView) {
    effect.object = object->backing;
    effect.range = object->state<View>().bytes;
  } else if (object && object->type == HandleType::VkTensorViewARM) {
    effect.object = object->backing;
  }
  return effect;
}

bool is_host_access(api::Command command) {
  switch (api::describe(command).canonical) {
    case vkCopyImageToImage:
    case vkCopyImageToMemory:
    case vkCopyMemoryToImage:
    case vkGetEventStatus:
    case vkGetQueryPoolResults:
    case vkResetEvent:
    case vkResetQueryPool:
    case vkSetEvent:
    case vkTransitionImageLayout: return true;
    default: return false;
  }
}

void add_accesses(const ObjectTable& objects, const trace::Call& call, void* arguments,
                  Recording& to) {
  if (to.vertex_use.take(objects, call.info(), arguments, to.accesses)) {
    return;
  }
  if (AccessCollector collector(objects, to); !collector.take_command(call, arguments)) {
    codec::walk(api::arguments_of(call.info().canonical), arguments, collector);
  }
}

}  // namespace vkreel::trim
