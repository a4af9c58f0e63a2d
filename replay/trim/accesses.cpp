// A command that is not known here reads all of every resource that it names, and writes its
// destinations. So a new extension makes a trim larger than need be, but not wrong.
#include "replay/trim/accesses.h"

#include "replay/portability/fields.h"
#include "replay/trim/attachments.h"
#include "replay/trim/descriptors.h"
#include "trace_format/codec/encoder.h"
#include "trace_format/codec/walk.h"
#include "vk_common/bindings.h"
#include "vk_common/transfers.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
using api::HandleType;
using AccessKind = ResourceAccess::Kind;
namespace args = api::args;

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

// The release half of an ownership transfer. It comes out the same from the release and from the
// acquire, in either version of the barrier, which is how the two are matched.
std::shared_ptr<const RepeatedCommand> release_for(const auto& barrier) {
  args::vkCmdPipelineBarrier call{};
  call.srcStageMask = call.dstStageMask = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
  auto image = api::make<VkImageMemoryBarrier>();
  auto buffer = api::make<VkBufferMemoryBarrier>();
  image.srcAccessMask = buffer.srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT;
  image.srcQueueFamilyIndex = buffer.srcQueueFamilyIndex = barrier.srcQueueFamilyIndex;
  image.dstQueueFamilyIndex = buffer.dstQueueFamilyIndex = barrier.dstQueueFamilyIndex;
  if constexpr (requires { barrier.image; }) {
    image.oldLayout = barrier.oldLayout;
    image.newLayout = barrier.newLayout;
    image.image = barrier.image;
    image.subresourceRange = barrier.subresourceRange;
    call.imageMemoryBarrierCount = 1;
    call.pImageMemoryBarriers = &image;
  } else {
    buffer.buffer = barrier.buffer;
    buffer.offset = barrier.offset;
    buffer.size = barrier.size;
    call.bufferMemoryBarrierCount = 1;
    call.pBufferMemoryBarriers = &buffer;
  }
  ByteBuffer out;
  codec::encode_again(api::arguments_of(vkCmdPipelineBarrier), {&call, {}}, out);
  return std::make_shared<RepeatedCommand>(
      RepeatedCommand{vkCmdPipelineBarrier, {out.bytes().begin(), out.bytes().end()}});
}

uint32_t texels_per_block(const ObjectPtr& image) {
  const api::FormatInfo* format =
      image ? api::find_format(image->state<ImageState>().form.format) : nullptr;
  return format != nullptr ? format->block_width * format->block_height : 1;
}

class AccessCollector : public codec::Visitor {
 public:
  AccessCollector(const ObjectTable& objects, Recording& recording)
      : objects_(objects), recording_(recording) {}

  void collect(const trace::Call& call, void* arguments) {
    const auto shape_of = [&](VkImage handle) {
      const ObjectPtr& image = objects_.find(handle);
      return image ? codec::ImageShape{image->state<ImageState>().form.format,
                                       image->state<ImageState>().layers}
                   : codec::ImageShape{};
    };
    const auto take_part = [&](const auto& part) { take(part); };
    if (!common::for_each_bind(call.command, arguments, take_part) &&
        !recording_.vertex_use.take(objects_, call.info(), arguments, recording_.accesses) &&
        !common::for_each_transfer(call.command, arguments, shape_of, take_part) &&
        !take_event(call, arguments)) {
      take_queries(call.info().canonical, arguments);
      codec::walk(api::arguments_of(call.info().canonical), arguments, *this);
    }
  }

  void visit_struct(const api::StructInfo& type, void* value) override {
    const bool is_known =
        take_if_any_of<VkImageMemoryBarrier, VkImageMemoryBarrier2, VkHostImageLayoutTransitionInfo,
                       VkBufferMemoryBarrier, VkBufferMemoryBarrier2, VkDescriptorBufferInfo,
                       VkRenderPassBeginInfo, VkRenderPassAttachmentBeginInfo, VkRenderingInfo,
                       VkRenderingAttachmentInfo, args::vkCmdExecuteCommands,
                       VkAccelerationStructureBuildGeometryInfoKHR>(type, value);
    if (!is_known && std::ranges::any_of(type.fields, holds_data)) {
      take_unknown(type, value);
    }
  }

 private:
  template <typename... Structs>
  bool take_if_any_of(const api::StructInfo& type, void* value) {
    const auto take_if = [&](const auto* known) {
      if (known != nullptr) {
        take(*known);
      }
      return known != nullptr;
    };
    return (take_if(codec::if_is<Structs>(type, value)) || ...);
  }

  void add(AccessKind kind, auto handle, uint64_t first = 0, uint64_t count = UINT64_MAX) {
    recording_.add({kind, objects_.find(handle), kEverything.part(first, count)});
  }

  // Returns whether the command sets or resets an event.
  bool take_event(const trace::Call& call, const void* arguments) {
    const api::Command command = call.info().canonical;
    const bool sets =
        command == vkSetEvent || command == vkCmdSetEvent || command == vkCmdSetEvent2;
    if (!sets && command != vkResetEvent && command != vkCmdResetEvent &&
        command != vkCmdResetEvent2) {
      return false;
    }
    // The event is the second argument of all six.
    recording_.add({.kind = sets ? AccessKind::Write : AccessKind::Reset,
                    .object = objects_.find(api::as<args::vkCmdSetEvent>(arguments).event),
                    .repeat = std::make_shared<RepeatedCommand>(RepeatedCommand{
                        call.command, {call.arguments.begin(), call.arguments.end()}})});
    return true;
  }

  void take_queries(api::Command command, const void* arguments) {
    const auto range = [&](AccessKind kind, const auto& call) {
      add(kind, call.queryPool, call.firstQuery, call.queryCount);
    };
    const auto write = [&](const auto& call) {
      add(AccessKind::Write, call.queryPool, call.query, recording_.view_count);
    };
    const auto measure = [&](const auto& call) {
      const auto& [commands, count, structures, type, pool, first] = call;
      add(AccessKind::Write, pool, first, count);
    };
    switch (command) {
      case vkResetQueryPool:
        return range(AccessKind::Reset, api::as<args::vkResetQueryPool>(arguments));
      case vkCmdResetQueryPool:
        return range(AccessKind::Reset, api::as<args::vkCmdResetQueryPool>(arguments));
      case vkGetQueryPoolResults:
        return range(AccessKind::Read, api::as<args::vkGetQueryPoolResults>(arguments));
      case vkCmdBeginQuery: return write(api::as<args::vkCmdBeginQuery>(arguments));
      case vkCmdBeginQueryIndexedEXT:
        return write(api::as<args::vkCmdBeginQueryIndexedEXT>(arguments));
      case vkCmdWriteTimestamp: return write(api::as<args::vkCmdWriteTimestamp>(arguments));
      case vkCmdWriteTimestamp2: return write(api::as<args::vkCmdWriteTimestamp2>(arguments));
      case vkCmdWriteAccelerationStructuresPropertiesKHR:
        return measure(api::as<args::vkCmdWriteAccelerationStructuresPropertiesKHR>(arguments));
      case vkCmdWriteAccelerationStructuresPropertiesNV:
        return measure(api::as<args::vkCmdWriteAccelerationStructuresPropertiesNV>(arguments));
      case vkCmdWriteMicromapsPropertiesEXT:
        return measure(api::as<args::vkCmdWriteMicromapsPropertiesEXT>(arguments));
      case vkCmdEndRenderPass:
      case vkCmdEndRenderPass2:
      case vkCmdEndRendering: recording_.view_count = 1; return;
      default: return;
    }
  }

  // A buffer counts from the least offset that the struct gives for it.
  void take_unknown(const api::StructInfo& type, void* value) {
    std::map<ObjectId, uint64_t> offsets;
    portability::change_buffer_offsets(
        type, value, [](VkBuffer buffer) { return buffer != VK_NULL_HANDLE; },
        [&](VkBuffer buffer, uint64_t offset) {
          uint64_t& least = offsets.try_emplace(codec::id_of(buffer), offset).first->second;
          least = std::min(least, offset);
          return offset;
        });
    for (const api::Field& field : type.fields) {
      const auto handles = holds_data(field) ? portability::elements_of(field, value) : Bytes();
      for (size_t at = 0; at < handles.size(); at += field.element_size) {
        const auto id = api::load<ObjectId>(&handles[at]);
        ResourceAccess access = access_to(
            field.is_destination ? AccessKind::Write : AccessKind::Read, objects_.find(id));
        access.range.begin = offsets.contains(id) ? offsets[id] : access.range.begin;
        recording_.add(std::move(access));
      }
    }
  }

  // Memory that is named by its address needs nothing here: kept work reads all such buffers.
  void take(const common::Transfer& transfer) {
    using Kind = common::Transfer::Kind;
    const auto& [kind, src, dst, src_image, dst_image, memory_extent, pool, first_query, flags] =
        transfer;
    const ObjectPtr& source = objects_.find(src_image.image);
    const ObjectPtr& target = objects_.find(dst_image.image);
    add(AccessKind::CopyResults, pool, first_query, dst.rows.count);
    add(AccessKind::Read, src.buffer, src.offset, src.size());
    recording_.add({AccessKind::Read, source, kEverything, src_image.subresources});
    // The other kinds may leave gaps between rows, or bytes at the end of a buffer.
    add(kind == Kind::Copy ? AccessKind::Overwrite : AccessKind::Write, dst.buffer, dst.offset,
        dst.size());
    const bool is_covered =
        target &&
        (kind != Kind::ImageCopy || texels_per_block(source) == texels_per_block(target)) &&
        target->state<ImageState>().is_covered(dst_image.subresources.baseMipLevel,
                                               dst_image.offset, dst_image.extent);
    recording_.add({is_covered ? AccessKind::Overwrite : AccessKind::Write, target, kEverything,
                    dst_image.subresources});
  }

  void take(const common::ShaderBind& bind) {
    if (bind.point == api::BindPoint::Graphics) {
      const bool is_plain_pipeline = bind.stage == common::kWholePipeline && !bind.is_shader_group;
      recording_.vertex_use.bind_pipeline(
          objects_.find(is_plain_pipeline ? static_cast<ObjectId>(bind.object) : 0));
    }
  }

  void take(const common::SetPush& push) {
    for (const VkWriteDescriptorSet& write : push.decoded_writes()) {
      codec::walk(api::describe<VkWriteDescriptorSet>(), const_cast<VkWriteDescriptorSet*>(&write),
                  *this);
    }
  }

  void take(const common::SetsBind& bind) {
    std::span<const uint32_t> offsets = bind.dynamic_offsets;
    for (VkDescriptorSet handle : bind.sets) {
      if (const ObjectPtr& set = objects_.find(handle)) {
        const auto own = set->state<DescriptorSet>().layout().take_dynamic_offsets(offsets);
        if (!own.empty() || set->last_recording != recording_.serial) {
          recording_.add({.kind = AccessKind::BindSet,
                          .object = set,
                          .dynamic_offsets = {own.begin(), own.end()}});
        }
      }
    }
  }

  // Every kind of barrier, and a layout transition on the host.
  template <typename Barrier>
  void take(const Barrier& barrier) {
    ResourceAccess access{AccessKind::OwnershipTransfer, nullptr};
    if constexpr (requires { barrier.image; }) {
      access.object = objects_.find(barrier.image);
      access.subresources = barrier.subresourceRange;
      access.old_layout = barrier.oldLayout;
      access.new_layout = barrier.newLayout;
    } else {
      access.object = objects_.find(barrier.buffer);
    }
    if constexpr (requires { barrier.srcQueueFamilyIndex; }) {
      const uint32_t from = barrier.srcQueueFamilyIndex;
      const uint32_t to = barrier.dstQueueFamilyIndex;
      if (from != to && std::max(from, to) < VK_QUEUE_FAMILY_FOREIGN_EXT) {
        access.releasing_family = from;
        access.repeat = release_for(barrier);
        recording_.add(access);
      }
    }
    if constexpr (requires { barrier.image; }) {
      access.kind =
          barrier.oldLayout != barrier.newLayout ? AccessKind::Transition : AccessKind::Write;
      recording_.add(std::move(access));
    }
  }

  void take(const VkDescriptorBufferInfo& info) {
    add(AccessKind::Read, info.buffer, info.offset, info.range);
  }

  void take(const VkRenderPassBeginInfo& begin) { add_attachments(objects_, begin, recording_); }
  void take(const VkRenderingInfo& info) { add_attachments(objects_, info, recording_); }
  // These are parts of the two above.
  static void take(const VkRenderPassAttachmentBeginInfo& /*part*/) {}
  static void take(const VkRenderingAttachmentInfo& /*part*/) {}

  void take(const args::vkCmdExecuteCommands& call) {
    for (VkCommandBuffer handle : api::items(call.pCommandBuffers, call.commandBufferCount)) {
      const ObjectPtr& buffer = objects_.find(handle);
      const auto secondary = buffer ? buffer->state<CommandBuffer>().recording : nullptr;
      if (secondary && secondary->has_ended && secondary->depth < kDeepestNesting) {
        recording_.depth = std::max(recording_.depth, secondary->depth + 1);
        recording_.add({.kind = AccessKind::Execute, .object = buffer, .secondary = secondary});
      }
    }
  }

  void take(const VkAccelerationStructureBuildGeometryInfoKHR& info) {
    const bool updates = info.mode == VK_BUILD_ACCELERATION_STRUCTURE_MODE_UPDATE_KHR;
    const bool is_in_place =
        updates && info.srcAccelerationStructure == info.dstAccelerationStructure;
    if (updates && !is_in_place) {
      add(AccessKind::Read, info.srcAccelerationStructure);
    }
    add(is_in_place ? AccessKind::Update : AccessKind::Write, info.dstAccelerationStructure);
    if (const ObjectPtr& target = objects_.find(info.dstAccelerationStructure)) {
      target->state<AccelerationStructure>().is_top_level =
          info.type == VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR;
    }
  }

  const ObjectTable& objects_;
  Recording& recording_;
};

}  // namespace

ResourceAccess access_to(AccessKind kind, const ObjectPtr& object) {
  if (object &&
      (object->type == HandleType::VkImageView || object->type == HandleType::VkBufferView ||
       object->type == HandleType::VkTensorViewARM)) {
    const View& view = object->state<View>();
    return {kind, object->backing, view.bytes, view.subresources};
  }
  return {kind, object};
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
                  Recording& recording) {
  AccessCollector(objects, recording).collect(call, arguments);
}

}  // namespace vkreel::trim
