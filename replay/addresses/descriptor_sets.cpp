#include "replay/addresses/descriptor_sets.h"

#include "replay/addresses/arguments.h"

namespace vkreel::addresses {
namespace {

using enum api::Command;
using codec::id_of;
namespace args = api::args;

bool have_same_indices(const common::SetLayout& left, const common::SetLayout& right) {
  return std::ranges::equal(left.bindings, right.bindings, [](const auto& a, const auto& b) {
    return a.number == b.number && a.count == b.count;
  });
}

}  // namespace

void DescriptorSets::observe(api::Command command, const void* arguments) {
  switch (api::describe(command).canonical) {
    case vkCreateDescriptorSetLayout:
      if_created<args::vkCreateDescriptorSetLayout>(arguments, [&](const auto& info, ObjectId id) {
        layouts_[id] = std::make_shared<common::SetLayout>(info);
      });
      break;
    case vkCreatePipelineLayout:
      if_created<args::vkCreatePipelineLayout>(arguments, [&](const auto& info, ObjectId id) {
        pipeline_layouts_.try_emplace(id, info, std::bind_front(&DescriptorSets::layout_of, this));
      });
      break;
    case vkCreateDescriptorUpdateTemplate:
      if_created<args::vkCreateDescriptorUpdateTemplate>(
          arguments,
          [&](const auto& info, ObjectId id) { templates_[id] = info.pipelineBindPoint; });
      break;
    case vkAllocateDescriptorSets:
      common::for_each_allocated_set(api::as<args::vkAllocateDescriptorSets>(arguments),
                                     [&](VkDescriptorSet set, VkDescriptorSetLayout layout) {
                                       sets_[id_of(set)] = std::make_shared<DescriptorSet>(
                                           DescriptorSet{id_of(set), layout_of(layout)});
                                     });
      break;
    default:
      common::for_each_set_update(
          command, arguments,
          [&](VkDescriptorSet handle, const VkWriteDescriptorSet& update) {
            if (const auto& set = find(handle)) {
              write(*set, update);
            }
          },
          std::bind_front(&DescriptorSets::copy, this));
  }
}

DescriptorSets::Layout DescriptorSets::layout_of(VkDescriptorSetLayout handle) const {
  const auto found = layouts_.find(id_of(handle));
  return found != layouts_.end() ? found->second : empty_layout_;
}

void DescriptorSets::write(DescriptorSet& set, const VkWriteDescriptorSet& update) {
  if (update.descriptorType == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) {
    const Bytes bytes = api::descriptor_bytes(update);
    const uint64_t first = set.layout->index_of(update.dstBinding, update.dstArrayElement);
    locations_.clear(set.id, {first, first + bytes.size()});
    for (const AddressCandidate& candidate : scanner_.candidates_in(bytes.data())) {
      locations_.add(set.id, first + candidate.offset, candidate);
    }
    return;
  }
  common::for_each_descriptor(*set.layout, update, [&](const common::Descriptor& each) {
    const auto id = static_cast<ObjectId>(each.object);
    if (each.object_type == api::HandleType::VkBuffer) {
      set.buffers[each.index] = {id, each.offset, each.range};
    } else {
      set.buffers.erase(each.index);
    }
    if (each.object_type == api::HandleType::VkAccelerationStructureKHR ||
        each.object_type == api::HandleType::VkAccelerationStructureNV) {
      set.structures[each.index] = id;
    } else {
      set.structures.erase(each.index);
    }
  });
}

void DescriptorSets::copy(const VkCopyDescriptorSet& update) {
  const auto& from = find(update.srcSet);
  const auto& to = find(update.dstSet);
  if (!from || !to) {
    return;
  }
  const common::DescriptorCopy range(*from->layout, *to->layout, update);
  range.write(range.read(from->buffers), to->buffers);
  range.write(range.read(from->structures), to->structures);
  locations_.copy(from->inline_bytes({range.source, range.source + range.count}),
                  to->inline_bytes({range.target, range.target + range.count}), range.count);
}

common::BindPoint DescriptorSets::bind_point_of(const common::SetPush& push) const {
  if (push.point) {
    return common::bind_point_of(*push.point);
  }
  const auto found = templates_.find(id_of(*push.update_template));
  return found != templates_.end() ? common::bind_point_of(found->second) : common::BindPoint::None;
}

std::shared_ptr<DescriptorSet> DescriptorSets::apply(const common::SetPush& push,
                                                     const DescriptorSet* before) {
  const auto found = pipeline_layouts_.find(id_of(push.layout));
  const Layout& layout = found != pipeline_layouts_.end() && push.set < found->second.sets.size()
                             ? found->second.sets[push.set]
                             : empty_layout_;
  const bool adds_to_earlier_push =
      before != nullptr && before->id == 0 && have_same_indices(*before->layout, *layout);
  auto set =
      std::make_shared<DescriptorSet>(adds_to_earlier_push ? *before : DescriptorSet{0, layout});
  for (const VkWriteDescriptorSet& update : push.decoded_writes()) {
    write(*set, update);
  }
  return set;
}

void DescriptorSets::forget(ObjectId object) {
  layouts_.erase(object);
  pipeline_layouts_.erase(object);
  templates_.erase(object);
  sets_.erase(object);
}

}  // namespace vkreel::addresses
