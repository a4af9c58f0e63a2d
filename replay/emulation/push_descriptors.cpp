#include "replay/emulation/push_descriptors.h"

#include "trace_format/api/descriptors.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
namespace args = api::args;

constexpr uint32_t kSetsInPool = 64;

}  // namespace

PushDescriptors::SetLayout::SetLayout(const Device& owner,
                                      const VkDescriptorSetLayoutCreateInfo& info)
    : device(owner) {
  gpu::require(device.call<vkCreateDescriptorSetLayout>(&info, nullptr, &handle_),
               "vkCreateDescriptorSetLayout");
  for (const VkDescriptorSetLayoutBinding& each : api::items(info.pBindings, info.bindingCount)) {
    bindings.insert({each.binding, static_cast<uint32_t>(each.descriptorType), each.descriptorCount,
                     each.stageFlags});
    // An immutable sampler for a format with planes may take a descriptor for each.
    const uint32_t planes = each.pImmutableSamplers != nullptr ? 3 : 1;
    if (each.descriptorCount > 0) {
      sizes_.push_back({each.descriptorType, each.descriptorCount * planes * kSetsInPool});
    }
  }
}

PushDescriptors::SetLayout::~SetLayout() {
  for (VkDescriptorPool pool : pools_) {
    device.call<vkDestroyDescriptorPool>(pool, nullptr);
  }
  device.call<vkDestroyDescriptorSetLayout>(handle_, nullptr);
}

PushDescriptors::SetLayout::Lent PushDescriptors::SetLayout::lend() {
  if (vacancies_.empty()) {
    const VkDescriptorPoolCreateInfo info{VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO,
                                          nullptr,
                                          VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT,
                                          kSetsInPool,
                                          static_cast<uint32_t>(sizes_.size()),
                                          sizes_.data()};
    vacancies_.assign(kSetsInPool, pools_.size());
    gpu::require(device.call<vkCreateDescriptorPool>(&info, nullptr, &pools_.emplace_back()),
                 "vkCreateDescriptorPool");
  }
  Lent lent{VK_NULL_HANDLE, vacancies_.back()};
  vacancies_.pop_back();
  const VkDescriptorSetAllocateInfo info{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr,
                                         pools_[lent.pool], 1, &handle_};
  gpu::require(device.call<vkAllocateDescriptorSets>(&info, &lent.set), "vkAllocateDescriptorSets");
  return lent;
}

void PushDescriptors::SetLayout::take_back(Lent lent) {
  device.call<vkFreeDescriptorSets>(pools_[lent.pool], 1U, &lent.set);
  vacancies_.push_back(lent.pool);
}

void PushDescriptors::note(const ReplayCall& step) {
  const ObjectId last = step.decoded.handles.back().id;
  if (step.command() == vkCreateDescriptorSetLayout) {
    auto& info = edit(step.arguments<args::vkCreateDescriptorSetLayout>().pCreateInfo);
    if ((info.flags & VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT) != 0) {
      info.flags &=
          ~VkDescriptorSetLayoutCreateFlags{VK_DESCRIPTOR_SET_LAYOUT_CREATE_PUSH_DESCRIPTOR_BIT};
      layouts_[last] = std::make_shared<SetLayout>(*step.device, info);
    }
  } else if (step.command() == vkCreatePipelineLayout) {
    // No more than one of its sets can be pushed.
    for (const codec::HandleUse& use : step.decoded.handles) {
      if (const auto found = layouts_.find(use.id); found != layouts_.end() && !use.output) {
        layouts_.emplace(last, Layout(found->second));
      }
    }
  } else if (step.command() == vkBeginCommandBuffer) {
    end_recording(step, step.id_at(step.decoded.value));
  }
}

bool PushDescriptors::handle(const ReplayCall& step) {
  switch (step.command()) {
    case vkCreateDescriptorUpdateTemplate: {
      const auto& info = edit(step.arguments<args::vkCreateDescriptorUpdateTemplate>().pCreateInfo);
      if (info.templateType != VK_DESCRIPTOR_UPDATE_TEMPLATE_TYPE_PUSH_DESCRIPTORS) {
        return false;
      }
      templates_[step.decoded.handles.back().id] = info.pipelineBindPoint;
      step.register_null_outputs();
      return true;
    }
    case vkCmdPushDescriptorSet: {
      const auto& call = step.arguments<args::vkCmdPushDescriptorSet>();
      push(step, call.pipelineBindPoint, call.layout, call.set,
           api::items(call.pDescriptorWrites, call.descriptorWriteCount));
      return true;
    }
    case vkCmdPushDescriptorSet2: {
      const auto& info =
          edit(step.arguments<args::vkCmdPushDescriptorSet2>().pPushDescriptorSetInfo);
      for (const auto& [stages, point] :
           {std::pair(VK_SHADER_STAGE_ALL_GRAPHICS, VK_PIPELINE_BIND_POINT_GRAPHICS),
            std::pair(VK_SHADER_STAGE_COMPUTE_BIT, VK_PIPELINE_BIND_POINT_COMPUTE)}) {
        if ((info.stageFlags & stages) != 0) {
          push(step, point, info.layout, info.set,
               api::items(info.pDescriptorWrites, info.descriptorWriteCount));
        }
      }
      return true;
    }
    case vkCmdPushDescriptorSetWithTemplate:
      push_template(step, step.arguments<args::vkCmdPushDescriptorSetWithTemplate>());
      return true;
    case vkCmdPushDescriptorSetWithTemplate2:
      push_template(step, edit(step.arguments<args::vkCmdPushDescriptorSetWithTemplate2>()
                                   .pPushDescriptorSetWithTemplateInfo));
      return true;
    default: return false;
  }
}

// The trace holds a template's data as writes.
template <typename Info>
void PushDescriptors::push_template(const ReplayCall& step, const Info& info) {
  const auto point =
      templates_.find(step.id_at(static_cast<const void*>(&info.descriptorUpdateTemplate)));
  if (point == templates_.end()) {
    throw Error("its template is not for push descriptors");
  }
  push(step, point->second, info.layout, info.set,
       api::items(static_cast<const VkWriteDescriptorSet*>(info.pData),
                  codec::Arena::count_of(info.pData)));
}

void PushDescriptors::push(const ReplayCall& step, VkPipelineBindPoint point,
                           const VkPipelineLayout& layout, uint32_t set,
                           std::span<const VkWriteDescriptorSet> writes) {
  const auto found = layouts_.find(step.id_at(static_cast<const void*>(&layout)));
  if (found == layouts_.end()) {
    throw Error("its layout has no set for push descriptors");
  }
  Recording& recording = recordings_[step.id_at(step.decoded.value)];
  recording.device = step.device;
  Pushed& pushed = recording.pushed[point];
  if (!pushed.layout || pushed.layout->bindings != found->second->bindings) {
    pushed.writes.clear();
  }
  pushed.layout = found->second;
  for (const VkWriteDescriptorSet& write : writes) {
    if (write.pNext != nullptr) {
      throw Error("pushing " + api::enum_text("VkDescriptorType", write.descriptorType) +
                  " cannot be emulated");
    }
    std::erase_if(pushed.writes, [&](const Write& old) {
      return old.write.dstBinding == write.dstBinding &&
             old.write.dstArrayElement == write.dstArrayElement &&
             old.write.descriptorCount <= write.descriptorCount;
    });
    const Bytes descriptors = api::descriptor_bytes(write);
    pushed.writes.push_back({write, {descriptors.begin(), descriptors.end()}});
  }

  VkDescriptorSet lent =
      recording.sets.emplace_back(pushed.layout, pushed.layout->lend()).second.set;
  const auto all = step.arena.allocate<VkWriteDescriptorSet>(pushed.writes.size());
  std::ranges::transform(pushed.writes, all.begin(), [&](const Write& each) {
    VkWriteDescriptorSet write = each.write;
    const void* data = each.descriptors.data();
    write.dstSet = lent;
    write.pImageInfo =
        static_cast<const VkDescriptorImageInfo*>(write.pImageInfo != nullptr ? data : nullptr);
    write.pBufferInfo =
        static_cast<const VkDescriptorBufferInfo*>(write.pBufferInfo != nullptr ? data : nullptr);
    write.pTexelBufferView =
        static_cast<const VkBufferView*>(write.pTexelBufferView != nullptr ? data : nullptr);
    return write;
  });
  step.device->call<vkUpdateDescriptorSets>(static_cast<uint32_t>(all.size()), all.data(), 0U,
                                            nullptr);
  step.device->functions.call<vkCmdBindDescriptorSets>(
      api::load<VkCommandBuffer>(step.decoded.value), point, layout, set, 1U, &lent, 0U, nullptr);
  step.state.note_substitution("push descriptors replaced by a set");
}

void PushDescriptors::end_recording(const ReplayCall& step, ObjectId command_buffer) {
  auto ended = recordings_.extract(command_buffer);
  if (ended.empty()) {
    return;
  }
  if (!step.outcome.pending_batches.empty() || step.state.has_diverged ||
      !step.device->postponed.empty()) {
    abandoned_.push_back(std::move(ended.mapped()));
    return;
  }
  for (const auto& [layout, lent] : ended.mapped().sets) {
    layout->take_back(lent);
  }
}

void PushDescriptors::forget(const ReplayCall& step, ObjectId id) {
  end_recording(step, id);
  layouts_.erase(id);
  templates_.erase(id);
}

void PushDescriptors::release_device(const Device& device) {
  std::erase_if(abandoned_, [&](const Recording& each) { return each.device == &device; });
  std::erase_if(recordings_, [&](const auto& entry) { return entry.second.device == &device; });
  std::erase_if(layouts_, [&](const auto& entry) { return &entry.second->device == &device; });
}

}  // namespace vkreel::replay
