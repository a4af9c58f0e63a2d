#include "replay/engine/handle_translation.h"

#include "replay/sync/submits.h"
#include "trace_format/api/descriptors.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
using api::HandleType;
namespace args = api::args;

ReplayObject* find(const ReplayCall& step, const codec::HandleUse& use) {
  return step.state.objects.find(use);
}

// Whether the call gives a spoiled object a fresh start, or an end.
bool renews(const ReplayCall& step, const codec::HandleUse& use) {
  switch (step.command()) {
    case vkBeginCommandBuffer:
    case vkEndCommandBuffer:
    case vkResetCommandBuffer: return use.type == HandleType::VkCommandBuffer;
    case vkUpdateDescriptorSets:
    case vkUpdateDescriptorSetWithTemplate: return use.type == HandleType::VkDescriptorSet;
    default: return step.recorded.info().destroys();
  }
}

// What a call that is left out would have recorded, bound, written or signalled.
void spoil(const ReplayCall& step) {
  const std::string_view name = step.recorded.info().name;
  const bool records =
      step.recorded.info().order == api::Order::Recorded || name.starts_with("vkBegin");
  const bool binds = name.starts_with("vkBind") || name.starts_with("vkUpdateDescriptorSet");
  const bool signals = name.starts_with("vkQueue") || name.starts_with("vkAcquire");
  for (const codec::HandleUse& use : step.decoded.handles) {
    ReplayObject* object = find(step, use);
    if (object == nullptr) {
      continue;
    }
    const bool is_first = use.location == step.decoded.value;
    const bool is_written = name.starts_with("vkBind") ? use.type != HandleType::VkDeviceMemory &&
                                                             use.type != HandleType::VkSwapchainKHR
                                                       : use.type == HandleType::VkDescriptorSet;
    object->is_incomplete |= is_first ? records : binds && is_written;
    object->signalled |= signals && use.type == HandleType::VkFence;
  }
}

// Work that copies query results may wait for them, so it goes if the work that writes them has.
void follow_queries(const ReplayCall& step, ReplayObject& buffer, const codec::HandleUse& use,
                    const ReplayObject& used) {
  VkQueryResultFlags flags = 0;
  if (step.command() == vkCmdCopyQueryPoolResults) {
    flags = step.arguments<args::vkCmdCopyQueryPoolResults>().flags;
  } else if (step.command() == vkCmdCopyQueryPoolResultsToMemoryKHR) {
    flags = step.arguments<args::vkCmdCopyQueryPoolResultsToMemoryKHR>().queryResultFlags;
  }
  buffer.writes_queries |= use.type == HandleType::VkQueryPool || used.writes_queries;
  buffer.awaits_queries |= (flags & VK_QUERY_RESULT_WAIT_BIT) != 0 || used.awaits_queries;
}

void follow_queries(const ReplayCall& step) {
  const auto handles = step.decoded.handles;
  if (step.command() == vkBeginCommandBuffer && !handles.empty()) {
    if (ReplayObject* buffer = find(step, handles[0])) {
      buffer->writes_queries = buffer->awaits_queries = false;
    }
  }
  for (size_t i = 1; step.recorded.info().order == api::Order::Recorded && i < handles.size();
       ++i) {
    if (handles[i].type == HandleType::VkQueryPool ||
        handles[i].type == HandleType::VkCommandBuffer) {
      ReplayObject* buffer = find(step, handles[0]);
      if (const ReplayObject* used = find(step, handles[i]); used != nullptr && buffer != nullptr) {
        follow_queries(step, *buffer, handles[i], *used);
      }
    }
  }
}

// One bad descriptor must not cost the others of the call.
void drop_bad_updates(const ReplayCall& step, const std::set<const void*>& bad) {
  const auto touches_bad = [&](Bytes bytes) {
    const auto next = bad.lower_bound(bytes.data());
    return next != bad.end() && *next < static_cast<const void*>(bytes.data() + bytes.size());
  };
  const auto filter = [&]<typename Update>(const Update* updates, uint32_t& count) {
    uint32_t kept = 0;
    for (const Update& update : api::items(updates, count)) {
      bool is_bad = touches_bad(std::as_bytes(std::span(&update, 1)));
      if constexpr (std::is_same_v<Update, VkWriteDescriptorSet>) {
        is_bad |= touches_bad(api::descriptor_bytes(update));
      }
      if (!is_bad) {
        edit(updates + kept++) = update;
      } else if (update.dstSet != VK_NULL_HANDLE) {
        step.object_at(static_cast<const void*>(&update.dstSet)).is_incomplete = true;
      }
    }
    count = kept;
  };
  auto& call = step.arguments<args::vkUpdateDescriptorSets>();
  filter(call.pDescriptorWrites, call.descriptorWriteCount);
  filter(call.pDescriptorCopies, call.descriptorCopyCount);
}

const VkAllocationCallbacks* allocator_for(const ReplayCall& step, Allocators& allocators) {
  const AllocatorId id = step.decoded.allocator;
  if (step.state.options.faithful) {
    const fb::Allocator* recorded = trace::find(step.state.trace.facts().allocators, id);
    const auto functions = trace::view(recorded != nullptr ? recorded->functions() : nullptr);
    std::array<bool, 5> lacks{};
    for (size_t i = 0; i < std::min(lacks.size(), functions.size()); ++i) {
      lacks[i] = functions[i].address() == 0;
    }
    return id != 0 ? allocators.replacement(id, lacks) : nullptr;
  }
  if (step.recorded.info().creates) {
    return id != 0 ? allocators.replacement(id) : nullptr;
  }
  // Even for no callbacks, since the driver's own free could not take a stand-in's block.
  if (step.outcome.allocators_differ) {
    return allocators.replacement(id);
  }
  // The program's twins share a handle and so their allocators, but the replay's do not.
  const codec::HandleUse& last = step.decoded.handles.back();
  const ReplayObject* object = find(step, last);
  return object != nullptr && (last.field == api::destroyed_by(step.recorded.command) ||
                               !step.recorded.info().destroys())
             ? object->allocator
             : nullptr;
}

bool leave_out(const ReplayCall& step) {
  spoil(step);
  step.state.has_diverged = true;
  step.state.note_substitution(step.recorded.info().destroys()
                                   ? "faulty destroy left out"
                                   : "call left out, for a faulty argument");
  return false;
}

// Most calls have nothing wrong with them. Returns false for any other.
bool translate_sound(ReplayCall& step) {
  if (step.outcome.is_unsafe || !step.outcome.invalid_handles.empty() || step.state.queries_lost) {
    return false;
  }
  const ReplayObject* first = nullptr;
  for (const codec::HandleUse& use : step.decoded.handles) {
    if (use.output) {
      continue;
    }
    const ReplayObject* object = step.state.objects.find(use);
    if (object == nullptr || object->is_incomplete) {
      return false;
    }
    first = use.location == step.decoded.value ? object : first;
    api::store_unsigned(use.location, use.field->element_size, object->handle);
  }
  if (first == nullptr || first->device == nullptr || first->instance == nullptr) {
    return false;
  }
  step.instance = first->instance;
  step.device = first->device;
  return true;
}

bool translate_any(ReplayCall& step) {
  const bool faithful = step.state.options.faithful;
  const std::set unusable(step.outcome.invalid_handles.begin(), step.outcome.invalid_handles.end());
  const bool updates = step.command() == vkUpdateDescriptorSets;
  std::set<const void*> bad;
  for (const codec::HandleUse& use : step.decoded.handles) {
    if (use.output) {
      continue;
    }
    ReplayObject* object = find(step, use);
    if (object == nullptr && use.field->kind == api::Kind::AnyHandle) {
      step.state.note_substitution("name or tag of an unknown object left out");
      return false;
    }
    const bool is_first = use.location == step.decoded.value;
    const bool is_renewed = object != nullptr && object->is_incomplete && renews(step, use);
    const bool is_stranded = object != nullptr && object->awaits_queries &&
                             step.state.queries_lost && !step.outcome.submitted.empty();
    const bool is_good = faithful ? object != nullptr || !is_first
                                  : object != nullptr && !unusable.contains(use.id) &&
                                        (!object->is_incomplete || is_renewed) && !is_stranded;
    if (!is_good && !can_drop(step, use) && (!updates || is_first)) {
      return leave_out(step);
    }
    if (!is_good) {
      bad.insert(use.location);
      step.state.queries_lost |= object != nullptr && object->writes_queries;
    }
    if (object != nullptr && (is_renewed || !is_good)) {
      object->is_incomplete =
          is_good ? step.command() == vkEndCommandBuffer
                  : object->is_incomplete || (updates && use.type == HandleType::VkDescriptorSet);
      object->signalled |= !is_good && use.type == HandleType::VkFence;
    }
    api::store_unsigned(use.location, use.field->element_size,
                        !is_good            ? 0
                        : object != nullptr ? object->handle
                                            : use.value);
    if (is_first) {
      step.instance = object->instance;
      step.device = object->device;
    }
  }
  const api::Level level = step.recorded.info().level;
  if (level == api::Level::Device ? step.device == nullptr
                                  : level != api::Level::Global && step.instance == nullptr) {
    // Destroying a null device or instance does nothing.
    return step.outcome.is_unsafe && leave_out(step);
  }
  if (step.outcome.is_unsafe && !faithful &&
      !common::submission_of(step.recorded.command, step.decoded.value)) {
    return leave_out(step);
  }
  if (!bad.empty()) {
    step.state.has_diverged = true;
    step.state.note_substitution("faulty part of a call left out");
    if (updates) {
      drop_bad_updates(step, bad);
    }
  }
  return true;
}

}  // namespace

bool translate(ReplayCall& step, Allocators& allocators) {
  follow_queries(step);
  if (!(translate_sound(step) || translate_any(step))) {
    return false;
  }
  if (step.decoded.allocator_location != nullptr) {
    api::store(step.decoded.allocator_location, allocator_for(step, allocators));
  }
  return true;
}

}  // namespace vkreel::replay
