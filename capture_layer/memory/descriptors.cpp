// Layouts, templates, and which host-visible memory each descriptor set lets shaders write.
#include "capture_layer/tracking.h"
#include "trace_format/codec/template_writes.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
using Type = api::HandleType;
namespace args = api::args;

void track_pipeline_layout(const Call& call) {
  call.attach_new<Type::VkPipelineLayout>(
      *call.arguments<args::vkCreatePipelineLayout>().pCreateInfo, [&](VkDescriptorSetLayout set) {
        return call.shared_details<Type::VkDescriptorSetLayout>(set);
      });
}

void track_sets(const Call& call) {
  const auto track = [&](VkDescriptorSet handle, VkDescriptorSetLayout layout) {
    auto set = std::make_shared<DescriptorSet>();
    set->layout = call.shared_details<Type::VkDescriptorSetLayout>(layout);
    if (set->layout) {
      call.attach<Type::VkDescriptorSet>(handle, std::move(set));
    }
  };
  common::for_each_allocated_set(call.arguments<args::vkAllocateDescriptorSets>(), track);
}

void track_template(const Call& call) {
  const auto& info = *call.arguments<args::vkCreateDescriptorUpdateTemplate>().pCreateInfo;
  const auto entries = api::items(info.pDescriptorUpdateEntries, info.descriptorUpdateEntryCount);
  call.attach_new<Type::VkDescriptorUpdateTemplate>(
      UpdateTemplate{{entries.begin(), entries.end()}, info.pipelineBindPoint});
}

// For a descriptor of a writable type, which holds a buffer or a view.
MemoryRange memory_of(const Call& call, const common::Descriptor& descriptor) {
  const Object* object = call.find(descriptor.object_type, descriptor.object);
  if (descriptor.object_type == Type::VkBuffer) {
    const auto* buffer = details_of<Resource>(object);
    return buffer != nullptr ? buffer->memory : MemoryRange{};
  }
  const auto* view = details_of<View>(object);
  return view != nullptr && !view->memory.empty() ? view->memory.front() : MemoryRange{};
}

void copy_descriptors(const Call& call, const VkCopyDescriptorSet& info) {
  DescriptorSet* from = call.details<Type::VkDescriptorSet>(info.srcSet);
  DescriptorSet* to = call.details<Type::VkDescriptorSet>(info.dstSet);
  if (from == nullptr || to == nullptr || !to->layout->has_writable_binding) {
    return;
  }
  const common::DescriptorCopy copy(*from->layout, *to->layout, info);
  std::unique_lock reading(from->mutex);
  auto copied = copy.read(from->storage);
  reading.unlock();
  const std::scoped_lock writing(to->mutex);
  if (!copied.empty()) {
    to->has_had_storage.store(true, std::memory_order_relaxed);
  }
  copy.write(std::move(copied), to->storage);
}

void track_update(const Call& call) {
  const auto write = [&](VkDescriptorSet handle, const VkWriteDescriptorSet& each) {
    if (DescriptorSet* set = call.details<Type::VkDescriptorSet>(handle)) {
      write_descriptors(call, *set, each);
    }
  };
  const auto expand = [&](const args::vkUpdateDescriptorSetWithTemplate& update) {
    const DescriptorSet* set = call.details<Type::VkDescriptorSet>(update.descriptorSet);
    const UpdateTemplate* known =
        call.details<Type::VkDescriptorUpdateTemplate>(update.descriptorUpdateTemplate);
    return set != nullptr && known != nullptr && set->layout->has_writable_binding
               ? codec::expand_template(known->entries, update.pData, update.descriptorSet,
                                        call.scratch)
               : std::span<const VkWriteDescriptorSet>();
  };
  common::for_each_set_update(
      call.command, call.raw, write,
      [&](const VkCopyDescriptorSet& copy) { copy_descriptors(call, copy); }, expand);
}

}  // namespace

void write_descriptors(const Call& call, DescriptorSet& set, const VkWriteDescriptorSet& write) {
  const common::SetLayout::Binding* binding = set.layout->find(write.dstBinding);
  if (binding == nullptr || !common::is_writable(binding->type)) {
    return;
  }
  common::for_each_descriptor(*set.layout, write, [&](const common::Descriptor& descriptor) {
    // A mutable binding may be given a descriptor that is read-only.
    MemoryRange memory =
        common::is_writable(write.descriptorType) ? memory_of(call, descriptor) : MemoryRange{};
    const std::scoped_lock lock(set.mutex);
    if (memory) {
      set.storage[descriptor.index] = {std::move(memory), descriptor.offset, descriptor.range};
      set.has_had_storage.store(true, std::memory_order_relaxed);
    } else {
      set.storage.erase(descriptor.index);
    }
  });
}

void track_descriptors(Call& call) {
  switch (call.info.canonical) {
    case vkCreateDescriptorSetLayout:
      call.attach_new<Type::VkDescriptorSetLayout>(
          *call.arguments<args::vkCreateDescriptorSetLayout>().pCreateInfo);
      break;
    case vkCreatePipelineLayout: track_pipeline_layout(call); break;
    case vkAllocateDescriptorSets: track_sets(call); break;
    case vkCreateDescriptorUpdateTemplate: track_template(call); break;
    default:
      if (call.info.command_class == api::CommandClass::UpdateDescriptors) {
        track_update(call);
      }
  }
}

}  // namespace vkreel::layer
