#include "capture_layer/memory/command_effects.h"

#include "capture_layer/descriptors.h"
#include "capture_layer/memory/bindings.h"
#include "trace_format/api/queries.h"
#include "trace_format/api/texels.h"
#include "trace_format/codec/template_writes.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
using Type = api::HandleType;
namespace args = api::args;
using Binder = CommandBuffer::BindPointState;

constexpr VkShaderStageFlags kRayStages =
    VK_SHADER_STAGE_RAYGEN_BIT_KHR | VK_SHADER_STAGE_ANY_HIT_BIT_KHR |
    VK_SHADER_STAGE_CLOSEST_HIT_BIT_KHR | VK_SHADER_STAGE_MISS_BIT_KHR |
    VK_SHADER_STAGE_INTERSECTION_BIT_KHR | VK_SHADER_STAGE_CALLABLE_BIT_KHR;

class Effects {
 public:
  Effects(Call& call, CommandBuffer& buffer) : call_(call), buffer_(buffer) {}

  void track() {
    if (call_.info.runs_shaders()) {
      track_shader_writes(buffer_, call_.command);
      if (call_.command == vkCmdDispatchDataGraphARM) {
        track_by_argument();
      }
    } else if (!track_binding() && !track_transfer()) {
      track_by_argument();
    }
  }

 private:
  template <typename Arguments>
  const Arguments& get() const {
    return call_.arguments<Arguments>();
  }

  Binder& binder(VkPipelineBindPoint point) { return state_for(buffer_, point); }

  const Object* find(Type type, auto handle) const {
    return call_.find(type, api::handle_value(handle));
  }

  void for_binders(VkShaderStageFlags stages, auto visit) {
    constexpr std::array<VkShaderStageFlags, 3> kStages{~(kRayStages | VK_SHADER_STAGE_COMPUTE_BIT),
                                                        VK_SHADER_STAGE_COMPUTE_BIT, kRayStages};
    for (size_t point = 0; point < kStages.size(); ++point) {
      if ((stages & kStages[point]) != 0) {
        visit(buffer_.bind_points[point]);
      }
    }
  }

  void bind_sets(Binder& binder, const auto& bind) {
    SetBinder sets(buffer_, binder, bind);
    for (VkDescriptorSet handle : api::items(bind.pDescriptorSets, bind.descriptorSetCount)) {
      sets.bind_next(find(Type::VkDescriptorSet, handle));
    }
  }

  // Earlier commands keep the set that they saw, so a push makes a new one.
  void push(Binder& binder, VkPipelineLayout layout_handle, uint32_t index, auto writes_of) {
    const PipelineLayout* layout = call_.details<Type::VkPipelineLayout>(layout_handle);
    CommandBuffer::BoundSet& bound = change_set(binder, index);
    if (layout == nullptr || index >= layout->sets.size() || !layout->sets[index] ||
        !layout->sets[index]->has_storage) {
      bound.set = nullptr;
      return;
    }
    auto set = std::make_shared<DescriptorSet>();
    set->layout = layout->sets[index];
    if (bound.set != nullptr && bound.set->layout == set->layout) {
      set->storage = bound.set->storage;
      set->has_had_storage = !set->storage.empty();
    }
    apply_writes(call_, *set, writes_of());
    bound.set = buffer_.retained_sets.emplace_back(std::move(set)).get();
    bound.id = 0;
  }

  void push_writes(Binder& binder, const auto& info) {
    push(binder, info.layout, info.set,
         [&] { return api::items(info.pDescriptorWrites, info.descriptorWriteCount); });
  }

  void push_template(const auto& info) {
    if (const auto* known =
            call_.details<Type::VkDescriptorUpdateTemplate>(info.descriptorUpdateTemplate)) {
      push(binder(known->bind_point), info.layout, info.set, [&] {
        return codec::expand_template(known->entries, info.pData, VK_NULL_HANDLE,
                                      call_.thread.scratch);
      });
    }
  }

  bool track_binding() {
    switch (call_.info.canonical) {
      case vkCmdBindPipeline: {
        const auto& bind = get<args::vkCmdBindPipeline>();
        bind_pipeline(binder(bind.pipelineBindPoint), find(Type::VkPipeline, bind.pipeline));
        return true;
      }
      case vkCmdBindShadersEXT: {
        const auto& bind = get<args::vkCmdBindShadersEXT>();
        for (uint32_t i = 0; bind.pShaders != nullptr && i < bind.stageCount; ++i) {
          for_binders(bind.pStages[i], [&](Binder& each) {
            bind_shader(each, find(Type::VkShaderEXT, bind.pShaders[i]));
          });
        }
        return true;
      }
      case vkCmdBindDescriptorSets: {
        const auto& bind = get<args::vkCmdBindDescriptorSets>();
        bind_sets(binder(bind.pipelineBindPoint), bind);
        return true;
      }
      case vkCmdBindDescriptorSets2: {
        const auto& info = *get<args::vkCmdBindDescriptorSets2>().pBindDescriptorSetsInfo;
        for_binders(info.stageFlags, [&](Binder& each) { bind_sets(each, info); });
        return true;
      }
      case vkCmdPushDescriptorSet: {
        const auto& info = get<args::vkCmdPushDescriptorSet>();
        push_writes(binder(info.pipelineBindPoint), info);
        return true;
      }
      case vkCmdPushDescriptorSet2: {
        const auto& info = *get<args::vkCmdPushDescriptorSet2>().pPushDescriptorSetInfo;
        for_binders(info.stageFlags, [&](Binder& each) { push_writes(each, info); });
        return true;
      }
      case vkCmdPushDescriptorSetWithTemplate:
        push_template(get<args::vkCmdPushDescriptorSetWithTemplate>());
        return true;
      case vkCmdPushDescriptorSetWithTemplate2:
        push_template(
            *get<args::vkCmdPushDescriptorSetWithTemplate2>().pPushDescriptorSetWithTemplateInfo);
        return true;
      default: return false;
    }
  }

  void write(const MemoryRange& target, WriteKind writer) {
    if (target && !target.range.empty()) {
      buffer_.effects.emplace_back(CommandBuffer::DirectWrite{target, writer});
    }
  }

  void write_buffer(VkBuffer handle, uint64_t offset, uint64_t size,
                    WriteKind writer = WriteKind::Exact) {
    const Resource* buffer = call_.details<Type::VkBuffer>(handle);
    if (buffer != nullptr && buffer->memory) {
      write(buffer->memory.part(offset, size), writer);
    }
  }

  void copy_buffer(const auto& copy) {
    for (const auto& region : api::items(copy.pRegions, copy.regionCount)) {
      write_buffer(copy.dstBuffer, region.dstOffset, region.size);
    }
  }

  void copy_image(const auto& copy) {
    const Resource* image = call_.details<Type::VkImage>(copy.srcImage);
    const codec::ImageShape shape = image != nullptr ? image->shape : codec::ImageShape{};
    for (const auto& region : api::items(copy.pRegions, copy.regionCount)) {
      const api::TexelRows rows =
          api::rows_of({shape.format, region.imageSubresource.aspectMask, region.imageExtent,
                        shape.layers_in(region.imageSubresource), region.bufferRowLength,
                        region.bufferImageHeight});
      if (rows.span_bytes() == rows.bytes * rows.count * rows.slices) {
        write_buffer(copy.dstBuffer, region.bufferOffset, rows.span_bytes());
        continue;
      }
      for (uint64_t row = 0; row < rows.count * rows.slices; ++row) {
        write_buffer(copy.dstBuffer,
                     region.bufferOffset + row / rows.count * rows.slice_pitch +
                         row % rows.count * rows.row_pitch,
                     rows.bytes);
      }
    }
  }

  void copy_queries(const args::vkCmdCopyQueryPoolResults& copy) {
    const QueryPool* pool = call_.details<Type::VkQueryPool>(copy.queryPool);
    uint64_t size = copy.stride;
    if (pool != nullptr && pool->values) {
      size = api::QueryLayout{*pool->values, copy.flags}.bytes();
    }
    // Without a wait, what is copied depends on how far the device has got.
    const bool is_repeatable =
        pool != nullptr && pool->counts_work &&
        (copy.flags & (VK_QUERY_RESULT_WAIT_BIT | VK_QUERY_RESULT_PARTIAL_BIT)) ==
            VK_QUERY_RESULT_WAIT_BIT;
    for (uint32_t i = 0; i < copy.queryCount; ++i) {
      write_buffer(copy.dstBuffer, copy.dstOffset + i * copy.stride, size,
                   is_repeatable ? WriteKind::Exact : WriteKind::Nondeterministic);
    }
  }

  bool track_transfer() {
    switch (call_.info.canonical) {
      case vkCmdCopyBuffer: copy_buffer(get<args::vkCmdCopyBuffer>()); return true;
      case vkCmdCopyBuffer2:
        copy_buffer(*get<args::vkCmdCopyBuffer2>().pCopyBufferInfo);
        return true;
      case vkCmdCopyImageToBuffer: copy_image(get<args::vkCmdCopyImageToBuffer>()); return true;
      case vkCmdCopyImageToBuffer2:
        copy_image(*get<args::vkCmdCopyImageToBuffer2>().pCopyImageToBufferInfo);
        return true;
      case vkCmdFillBuffer: {
        const auto& fill = get<args::vkCmdFillBuffer>();
        write_buffer(fill.dstBuffer, fill.dstOffset, fill.size);
        return true;
      }
      case vkCmdUpdateBuffer: {
        const auto& update = get<args::vkCmdUpdateBuffer>();
        write_buffer(update.dstBuffer, update.dstOffset, update.dataSize);
        return true;
      }
      case vkCmdCopyQueryPoolResults:
        copy_queries(get<args::vkCmdCopyQueryPoolResults>());
        return true;
      case vkCmdWriteBufferMarkerAMD: {
        const auto& marker = get<args::vkCmdWriteBufferMarkerAMD>();
        write_buffer(marker.dstBuffer, marker.dstOffset, sizeof marker.marker);
        return true;
      }
      case vkCmdWriteBufferMarker2AMD: {
        const auto& marker = get<args::vkCmdWriteBufferMarker2AMD>();
        write_buffer(marker.dstBuffer, marker.dstOffset, sizeof marker.marker);
        return true;
      }
      case vkCmdCopyAccelerationStructureToMemoryKHR:
      case vkCmdCopyImageToMemoryKHR:
      case vkCmdCopyMemoryIndirectKHR:
      case vkCmdCopyMemoryIndirectNV:
      case vkCmdCopyMemoryKHR:
      case vkCmdCopyQueryPoolResultsToMemoryKHR:
      case vkCmdDecompressMemoryEXT:
      case vkCmdDecompressMemoryIndirectCountEXT:
      case vkCmdDecompressMemoryIndirectCountNV:
      case vkCmdDecompressMemoryNV:
      case vkCmdFillMemoryKHR:
      case vkCmdUpdateMemoryKHR:
      case vkCmdWriteMarkerToMemoryAMD:
        write_by_address(buffer_, static_cast<uint32_t>(call_.command));
        return true;
      default: return false;
    }
  }

  bool writes_argument(const api::Field& field) const {
    const api::Command command = call_.info.canonical;
    return std::string_view(field.name).starts_with("dst") || command == vkCmdClearColorImage ||
           command == vkCmdClearDepthStencilImage ||
           command == vkCmdBindTransformFeedbackBuffersEXT ||
           command == vkCmdEndTransformFeedbackEXT;
  }

  // Any other command, by the objects that it names, so that a new one needs no code here.
  void track_by_argument() {
    const api::Command command = call_.info.canonical;
    for (const auto& [object, field] : call_.thread.inputs) {
      const void* details = object->details.get();
      switch (details != nullptr ? object->type : Type::Unknown) {
        case Type::VkBuffer:
        case Type::VkImage:
        case Type::VkTensorARM:
          if (const auto* resource = static_cast<const Resource*>(details);
              resource->memory && writes_argument(*field)) {
            write(resource->memory, WriteKind::Shader);
          }
          break;
        case Type::VkDataGraphPipelineSessionARM:
        case Type::VkFramebuffer:
        case Type::VkImageView:
          for (const MemoryRange& target : static_cast<const View*>(details)->targets) {
            write(target, WriteKind::Shader);
          }
          break;
        case Type::VkEvent:
          begin_step(buffer_);
          if (command == vkCmdWaitEvents || command == vkCmdWaitEvents2) {
            buffer_.effects.emplace_back(
                CommandBuffer::EventWait{std::static_pointer_cast<SyncObject>(object->details)});
          } else {
            const bool sets = command == vkCmdSetEvent || command == vkCmdSetEvent2;
            buffer_.effects.emplace_back(CommandBuffer::EventSet{
                std::static_pointer_cast<SyncObject>(object->details), sets ? 1U : 0U});
          }
          break;
        case Type::VkCommandBuffer:
          if (details != &buffer_) {
            include_secondary(buffer_, *static_cast<const CommandBuffer*>(details));
          }
          break;
        default: break;
      }
    }
  }

  Call& call_;
  CommandBuffer& buffer_;
};

}  // namespace

void track_effects(Call& call, CommandBuffer& buffer) { Effects(call, buffer).track(); }

}  // namespace vkreel::layer
