// What each vkCmd* call will do to host-visible memory and to events once it is submitted.
#include "capture_layer/memory/bindings.h"
#include "capture_layer/tracking.h"
#include "trace_format/api/queries.h"
#include "trace_format/codec/template_writes.h"
#include "vk_common/transfers.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
using Type = api::HandleType;

class EffectTracker {
 public:
  EffectTracker(Call& call, CommandBuffer& buffer) : call_(call), buffer_(buffer) {}

  void track() {
    if (call_.info.runs_shaders()) {
      track_shader_run();
    } else if (!common::for_each_bind(call_.command, call_.raw,
                                      [this](const auto& each) { bind(each); }) &&
               !track_transfers()) {
      track_by_argument();
    }
  }

 private:
  void track_shader_run() {
    const auto generated = common::generated_commands_of(call_.command, call_.raw);
    if (!generated) {
      track_shader_writes(buffer_, call_.info.bind_point);
      if (call_.command == vkCmdDispatchDataGraphARM) {
        track_by_argument();  // It writes its session's memory too.
      }
      return;
    }
    if (!generated->picks_pipelines_by_address) {
      track_shader_writes(buffer_, generated->point);
    }
    if (auto shaders =
            generated->picks_pipelines_by_address
                ? call_.shared_details<Type::VkDevice>(call_.device().handle)
                : call_.shared_details<Type::VkIndirectExecutionSetEXT>(generated->execution_set)) {
      buffer_.effects.emplace_back(CommandBuffer::IndirectWrites{
          std::move(shaders), buffer_.bind_points[generated->point].sets});
    }
  }

  void bind(const common::ShaderBind& shader) {
    bind_shader(buffer_, shader, call_.find(shader.type(), shader.object));
  }

  void bind(const common::SetsBind& sets) {
    SetBinder binder(buffer_, sets);
    for (VkDescriptorSet handle : sets.sets) {
      binder.bind_next(call_.find(Type::VkDescriptorSet, api::handle_value(handle)));
    }
  }

  // Earlier commands keep the descriptors that they saw, so each push makes a new set.
  void bind(const common::SetPush& push) {
    const UpdateTemplate* with_template =
        push.update_template != nullptr
            ? call_.details<Type::VkDescriptorUpdateTemplate>(*push.update_template)
            : nullptr;
    if (!push.point && with_template == nullptr) {
      return;
    }
    const VkPipelineBindPoint point = push.point ? *push.point : with_template->bind_point;
    BoundSet& bound = change_set(buffer_.bind_points[common::bind_point_of(point)], push.set);
    const DescriptorSet* previous = std::exchange(bound.set, nullptr);
    const common::PipelineLayout* layout = call_.details<Type::VkPipelineLayout>(push.layout);
    if (layout == nullptr || layout->set(push.set) == nullptr ||
        !layout->set(push.set)->has_writable_binding) {
      return;
    }
    auto set = std::make_shared<DescriptorSet>();
    set->layout = layout->sets[push.set];
    if (previous != nullptr && previous->layout == set->layout) {
      set->storage = previous->storage;
      set->has_had_storage = !set->storage.empty();
    }
    for (const VkWriteDescriptorSet& each :
         with_template != nullptr
             ? codec::expand_template(with_template->entries, push.template_data, VK_NULL_HANDLE,
                                      call_.scratch)
             : push.writes) {
      write_descriptors(call_, *set, each);
    }
    bound.set = buffer_.retained_sets.emplace_back(std::move(set)).get();
    bound.id = 0;
  }

  void write(MemoryRange memory, WriteKind kind) {
    if (memory && !memory.range.empty()) {
      buffer_.effects.emplace_back(CommandBuffer::DirectWrite{std::move(memory), kind});
    }
  }

  void write_buffer(const common::MemoryRegion& region, WriteKind kind) {
    const Resource* buffer = call_.details<Type::VkBuffer>(region.buffer);
    if (buffer != nullptr && buffer->memory) {
      region.for_each_run(buffer->size, [&](uint64_t offset, uint64_t size) {
        write(buffer->memory.part(offset, size), kind);
      });
    }
  }

  void write_query_results(const common::Transfer& copy) {
    const QueryPool* pool = call_.details<Type::VkQueryPool>(copy.query_pool);
    common::MemoryRegion results = copy.dst;
    if (pool != nullptr && pool->values) {
      results.rows.bytes = api::QueryLayout{*pool->values, copy.query_flags}.bytes();
    }
    // Without a wait, what is copied depends on how far the device has got.
    const bool is_deterministic =
        pool != nullptr && pool->counts_work &&
        (copy.query_flags & (VK_QUERY_RESULT_WAIT_BIT | VK_QUERY_RESULT_PARTIAL_BIT)) ==
            VK_QUERY_RESULT_WAIT_BIT;
    write_buffer(results, is_deterministic ? WriteKind::Exact : WriteKind::Nondeterministic);
  }

  bool track_transfers() {
    const auto shape_of = [this](VkImage handle) {
      const Resource* image = call_.details<Type::VkImage>(handle);
      return image != nullptr ? image->shape : codec::ImageShape{};
    };
    VkImage written_image = VK_NULL_HANDLE;
    const bool is_transfer =
        common::for_each_transfer(call_.command, call_.raw, shape_of, [&](const auto& transfer) {
          if (transfer.dst_image) {
            written_image = transfer.dst_image.image;
          } else if (transfer.dst.space == common::MemoryRegion::Space::DeviceAddress) {
            write_by_address(buffer_, static_cast<uint32_t>(call_.command));
          } else if (transfer.kind == common::Transfer::Kind::QueryResults) {
            write_query_results(transfer);
          } else {
            write_buffer(transfer.dst, WriteKind::Exact);
          }
        });
    // Only the driver knows where an image's texels lie, so any part of its memory may be written.
    if (const Resource* image = call_.details<Type::VkImage>(written_image)) {
      write(image->memory, WriteKind::Shader);
    }
    return is_transfer;
  }

  void track_event(std::shared_ptr<SyncObject> event) {
    begin_segment(buffer_);
    const api::Command command = call_.info.canonical;
    if (command == vkCmdWaitEvents || command == vkCmdWaitEvents2) {
      buffer_.effects.emplace_back(CommandBuffer::EventWait{std::move(event)});
    } else {
      const bool sets = command == vkCmdSetEvent || command == vkCmdSetEvent2;
      buffer_.effects.emplace_back(CommandBuffer::EventSignal{std::move(event), sets ? 1U : 0U});
    }
  }

  // Any other command is judged by the objects that it names, so that a new one needs no code here.
  void track_by_argument() {
    if (call_.command == vkCmdCopyAccelerationStructureToMemoryKHR) {
      write_by_address(buffer_, static_cast<uint32_t>(call_.command));
    }
    for (const auto& [object, field] : call_.thread.inputs) {
      const void* details = object->details.get();
      switch (details != nullptr ? object->type : Type::Unknown) {
        case Type::VkBuffer:
        case Type::VkImage:
        case Type::VkTensorARM:
          if (const auto* resource = static_cast<const Resource*>(details);
              resource->memory && field->is_destination) {
            write(resource->memory, WriteKind::Shader);
          }
          break;
        case Type::VkDataGraphPipelineSessionARM:
        case Type::VkFramebuffer:
        case Type::VkImageView:
          for (const MemoryRange& memory : static_cast<const View*>(details)->memory) {
            write(memory, WriteKind::Shader);
          }
          break;
        case Type::VkEvent:
          track_event(std::static_pointer_cast<SyncObject>(object->details));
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

void track_effects(Call& call, CommandBuffer& buffer) { EffectTracker(call, buffer).track(); }

}  // namespace vkreel::layer
