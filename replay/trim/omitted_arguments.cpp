// Removes from the arguments of a call before the range the objects and the work that are omitted.
#include "replay/trim/arguments.h"
#include "replay/trim/call_editor.h"
#include "replay/trim/objects.h"
#include "vk_common/memory_binding.h"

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
  const auto is_live = [this](auto handle) { return exists(id_of(handle)); };
  const auto is_kept = [this](auto handle) { return plan_.objects.contains(id_of(handle)); };
  common::edit_memory_binds(call.command, decoded.value, [&](const common::MemoryBind& bind) {
    return exists(static_cast<ObjectId>(bind.object));
  });
  void* value = decoded.value;
  switch (call.info().canonical) {
    case vkAllocateCommandBuffers: {
      auto& allocate = api::as<args::vkAllocateCommandBuffers>(value);
      for (auto& info : editable(allocate.pAllocateInfo)) {
        info.commandBufferCount = keep_if(allocate.pCommandBuffers, is_kept);
      }
      break;
    }
    case vkAllocateDescriptorSets: {
      auto& allocate = api::as<args::vkAllocateDescriptorSets>(value);
      const std::span<VkDescriptorSet> sets = editable(allocate.pDescriptorSets);
      const auto keep_by_set = [&](const auto* list) {
        size_t next = 0;
        for (size_t i = 0; i < std::min(sets.size(), editable(list).size()); ++i) {
          if (is_kept(sets[i])) {
            editable(list)[next++] = list[i];
          }
        }
        return static_cast<uint32_t>(next);
      };
      for (auto& info : editable(allocate.pAllocateInfo)) {
        for (auto& counts :
             editable_link<VkDescriptorSetVariableDescriptorCountAllocateInfo>(info.pNext)) {
          counts.descriptorSetCount = keep_by_set(counts.pDescriptorCounts);
        }
        keep_by_set(info.pSetLayouts);
        info.descriptorSetCount = keep_if(allocate.pDescriptorSets, is_kept);
      }
      break;
    }
    case vkFreeCommandBuffers: {
      auto& free = api::as<args::vkFreeCommandBuffers>(value);
      free.commandBufferCount = keep_if(free.pCommandBuffers, is_live);
      break;
    }
    case vkFreeDescriptorSets: {
      auto& free = api::as<args::vkFreeDescriptorSets>(value);
      free.descriptorSetCount = keep_if(free.pDescriptorSets, is_live);
      break;
    }
    default: remove_omitted_from_submit(call, value);
  }
}

void CallEditor::remove_omitted_from_submit(const trace::Call& call, void* arguments) {
  const auto edit_batches = [&](auto& submit, auto edit_work) {
    auto& [queue, count, infos, fence, result] = submit;
    const bool keeps_sync = plan_.submits_with_sync.contains(call.number);
    fence = keeps_sync ? fence : VK_NULL_HANDLE;
    for (auto& info : editable(infos)) {
      api::remove_link<VkFrameBoundaryEXT>(info);
      edit_work(info);
      if (!keeps_sync) {
        drop_semaphores(info);
      }
    }
  };
  const auto edit_commands = [&](auto& info) {
    if (!plan_.submits_with_commands.contains(call.number)) {
      drop_work(info);
    }
  };
  const api::Command command = call.info().canonical;
  if (command == vkQueueSubmit) {
    edit_batches(api::as<args::vkQueueSubmit>(arguments), edit_commands);
  } else if (command == vkQueueSubmit2) {
    edit_batches(api::as<args::vkQueueSubmit2>(arguments), edit_commands);
  } else if (command == vkQueueBindSparse) {
    const auto has_image = [this](auto& bind) { return exists(id_of(bind.image)); };
    edit_batches(api::as<args::vkQueueBindSparse>(arguments), [&](VkBindSparseInfo& info) {
      info.bufferBindCount =
          keep_if(info.pBufferBinds, [this](auto& bind) { return exists(id_of(bind.buffer)); });
      info.imageOpaqueBindCount = keep_if(info.pImageOpaqueBinds, has_image);
      info.imageBindCount = keep_if(info.pImageBinds, has_image);
    });
  }
}

}  // namespace vkreel::trim
