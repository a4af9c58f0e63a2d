// Takes out of a call before the range what the trimmed trace does not have.
#include "replay/trim/call_editor.h"
#include "replay/trim/editable.h"
#include "replay/trim/objects.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
using codec::id_of;
namespace args = api::args;

template <typename T, typename Keeps>
uint32_t keep_if(const T* data, Keeps keeps) {
  const std::span<T> all = editable(data);
  return static_cast<uint32_t>(all.size() - std::ranges::remove_if(all, std::not_fn(keeps)).size());
}

template <typename Info>
void drop_semaphores(Info& info) {
  if constexpr (requires { info.waitSemaphoreInfoCount; }) {
    info.waitSemaphoreInfoCount = info.signalSemaphoreInfoCount = 0;
  } else {
    info.waitSemaphoreCount = info.signalSemaphoreCount = 0;
    api::remove_link<VkTimelineSemaphoreSubmitInfo>(info);
    api::remove_link<VkDeviceGroupSubmitInfo>(info);
  }
}

void drop_work(VkSubmitInfo& info) {
  info.commandBufferCount = 0;
  api::remove_link<VkDeviceGroupSubmitInfo>(info);
}

void drop_work(VkSubmitInfo2& info) { info.commandBufferInfoCount = 0; }

}  // namespace

void CallEditor::remove_omitted(const trace::Call& call, const codec::Decoded& decoded) {
  for (const codec::HandleUse& use : decoded.handles) {
    if (call.info().creates && !exists(use.id) && is_optional_input(*use.field)) {
      api::store(use.location, uint64_t{0});
    }
  }
  const auto is_there = [this](auto handle) { return exists(id_of(handle)); };
  const auto is_needed = [this](auto handle) { return plan_.objects.contains(id_of(handle)); };
  const auto narrow_binds = [&](auto& bind, auto resource) {
    bind.bindInfoCount =
        keep_if(bind.pBindInfos, [&](auto& info) { return is_there(info.*resource); });
  };
  void* value = decoded.value;
  switch (call.info().canonical) {
    case vkAllocateCommandBuffers: {
      auto& allocate = api::as<args::vkAllocateCommandBuffers>(value);
      for (auto& info : editable(allocate.pAllocateInfo)) {
        info.commandBufferCount = keep_if(allocate.pCommandBuffers, is_needed);
      }
      break;
    }
    case vkAllocateDescriptorSets: {
      auto& allocate = api::as<args::vkAllocateDescriptorSets>(value);
      const std::span<VkDescriptorSet> sets = editable(allocate.pDescriptorSets);
      const auto goes_with_needed = [&](const auto* list) {
        size_t next = 0;
        for (size_t i = 0; i < std::min(sets.size(), editable(list).size()); ++i) {
          if (is_needed(sets[i])) {
            editable(list)[next++] = list[i];
          }
        }
        return static_cast<uint32_t>(next);
      };
      for (auto& info : editable(allocate.pAllocateInfo)) {
        for (auto& counts :
             editable_link<VkDescriptorSetVariableDescriptorCountAllocateInfo>(info.pNext)) {
          counts.descriptorSetCount = goes_with_needed(counts.pDescriptorCounts);
        }
        goes_with_needed(info.pSetLayouts);
        info.descriptorSetCount = keep_if(allocate.pDescriptorSets, is_needed);
      }
      break;
    }
    case vkFreeCommandBuffers: {
      auto& free = api::as<args::vkFreeCommandBuffers>(value);
      free.commandBufferCount = keep_if(free.pCommandBuffers, is_there);
      break;
    }
    case vkFreeDescriptorSets: {
      auto& free = api::as<args::vkFreeDescriptorSets>(value);
      free.descriptorSetCount = keep_if(free.pDescriptorSets, is_there);
      break;
    }
    case vkBindBufferMemory2:
      narrow_binds(api::as<args::vkBindBufferMemory2>(value), &VkBindBufferMemoryInfo::buffer);
      break;
    case vkBindImageMemory2:
      narrow_binds(api::as<args::vkBindImageMemory2>(value), &VkBindImageMemoryInfo::image);
      break;
    case vkBindTensorMemoryARM:
      narrow_binds(api::as<args::vkBindTensorMemoryARM>(value), &VkBindTensorMemoryInfoARM::tensor);
      break;
    case vkBindDataGraphPipelineSessionMemoryARM:
      narrow_binds(api::as<args::vkBindDataGraphPipelineSessionMemoryARM>(value),
                   &VkBindDataGraphPipelineSessionMemoryInfoARM::session);
      break;
    case vkBindAccelerationStructureMemoryNV:
      narrow_binds(api::as<args::vkBindAccelerationStructureMemoryNV>(value),
                   &VkBindAccelerationStructureMemoryInfoNV::accelerationStructure);
      break;
    default: remove_omitted_from_submit(call, value);
  }
}

void CallEditor::remove_omitted_from_submit(const trace::Call& call, void* arguments) {
  const auto narrow_batches = [&](auto& submit, auto narrow_work) {
    auto& [queue, count, infos, fence, result] = submit;
    const bool signals = plan_.submits_with_sync.contains(call.number);
    fence = signals ? fence : VK_NULL_HANDLE;
    for (auto& info : editable(infos)) {
      api::remove_link<VkFrameBoundaryEXT>(info);
      narrow_work(info);
      if (!signals) {
        drop_semaphores(info);
      }
    }
  };
  const auto narrow_commands = [&](auto& info) {
    if (!plan_.submits_with_commands.contains(call.number)) {
      drop_work(info);
    }
  };
  const api::Command command = call.info().canonical;
  if (command == vkQueueSubmit) {
    narrow_batches(api::as<args::vkQueueSubmit>(arguments), narrow_commands);
  } else if (command == vkQueueSubmit2) {
    narrow_batches(api::as<args::vkQueueSubmit2>(arguments), narrow_commands);
  } else if (command == vkQueueBindSparse) {
    const auto has_image = [this](auto& bind) { return exists(id_of(bind.image)); };
    narrow_batches(api::as<args::vkQueueBindSparse>(arguments), [&](VkBindSparseInfo& info) {
      info.bufferBindCount =
          keep_if(info.pBufferBinds, [this](auto& bind) { return exists(id_of(bind.buffer)); });
      info.imageOpaqueBindCount = keep_if(info.pImageOpaqueBinds, has_image);
      info.imageBindCount = keep_if(info.pImageBinds, has_image);
    });
  }
}

}  // namespace vkreel::trim
