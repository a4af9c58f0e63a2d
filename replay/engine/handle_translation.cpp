#include "replay/engine/handle_translation.h"

#include "replay/sync/fences.h"
#include "trace_format/api/descriptors.h"

namespace vkreel::replay {
namespace {

using api::HandleType;

// Attached to a command buffer. Work that copies query results may wait for them, so it must be
// left out if the work that writes them was.
struct QueryUse {
  bool writes = false;
  bool waits = false;
};

QueryUse query_use_of(const ReplayObject* object) {
  const QueryUse* use = object != nullptr ? object->attachments.find<QueryUse>() : nullptr;
  return use != nullptr ? *use : QueryUse{};
}

bool is_dispatcher(const ReplayCall& call, const codec::HandleUse& use) {
  return use.location == call.decoded.value;
}

void set_dispatcher(ReplayCall& call, ReplayObject& object) {
  call.dispatcher = &object;
  call.instance = object.instance;
  call.device = object.device;
}

bool waits_for_queries(const ReplayCall& call) {
  VkQueryResultFlags flags = 0;
  if (call.command() == vkCmdCopyQueryPoolResults) {
    flags = call.arguments<args::vkCmdCopyQueryPoolResults>().flags;
  } else if (call.command() == vkCmdCopyQueryPoolResultsToMemoryKHR) {
    flags = call.arguments<args::vkCmdCopyQueryPoolResultsToMemoryKHR>().queryResultFlags;
  }
  return (flags & VK_QUERY_RESULT_WAIT_BIT) != 0;
}

// This is no row of the table, since it must also see the calls that are left out.
void note_query_use(const ReplayCall& call) {
  const auto own_use = [&] {
    ReplayObject* commands = call.state.objects.find(call.dispatch_id());
    return commands != nullptr ? &commands->attachments.get<QueryUse>() : nullptr;
  };
  if (call.command() == vkBeginCommandBuffer) {
    if (QueryUse* own = own_use()) {
      *own = {};
    }
  } else if (call.recorded.info().order == api::Order::Recorded) {
    for (const codec::HandleUse& use : call.decoded.handles) {
      const bool is_pool = use.type == HandleType::VkQueryPool;
      const bool is_secondary =
          use.type == HandleType::VkCommandBuffer && !is_dispatcher(call, use);
      const ReplayObject* used = is_pool || is_secondary ? call.state.objects.find(use) : nullptr;
      if (QueryUse* own = used != nullptr ? own_use() : nullptr) {
        own->writes |= is_pool || query_use_of(used).writes;
        own->waits |= waits_for_queries(call) || query_use_of(used).waits;
      }
    }
  }
}

// Whether the call may name an incomplete object, since it overwrites, ends or destroys it.
bool accepts_incomplete(const ReplayCall& call, const codec::HandleUse& use) {
  switch (call.command()) {
    case vkBeginCommandBuffer:
    case vkEndCommandBuffer:
    case vkResetCommandBuffer: return use.type == HandleType::VkCommandBuffer;
    case vkUpdateDescriptorSets:
    case vkUpdateDescriptorSetWithTemplate: return use.type == HandleType::VkDescriptorSet;
    default: return call.recorded.info().destroys();
  }
}

// Whether the call can do without this handle, rather than be left out whole.
bool can_drop(const ReplayCall& call, const codec::HandleUse& use) {
  switch (call.command()) {
    case vkQueueBindSparse:
    case vkQueueSubmit:
    case vkQueueSubmit2:
    case vkResetFences:
    case vkUpdateDescriptorSets: return !is_dispatcher(call, use);
    case vkQueuePresentKHR:
      return use.type == HandleType::VkSemaphore || use.type == HandleType::VkFence;
    case vkFreeCommandBuffers:
    case vkFreeDescriptorSets: return use.field == api::destroyed_by(call.command());
    default: return false;
  }
}

// Whether the call records into, binds memory to, or writes the object.
bool completes(const ReplayCall& call, const codec::HandleUse& use) {
  const api::CommandInfo& info = call.recorded.info();
  if (is_dispatcher(call, use)) {
    return info.order == api::Order::Recorded || info.command_class == api::CommandClass::Begin;
  }
  if (info.command_class == api::CommandClass::Bind) {
    return use.type != HandleType::VkDeviceMemory && use.type != HandleType::VkSwapchainKHR;
  }
  return use.type == HandleType::VkDescriptorSet &&
         info.command_class == api::CommandClass::UpdateDescriptors;
}

bool signals_fences(api::Command command) {
  using enum api::CommandClass;
  const api::CommandClass kind = api::describe(command).command_class;
  return kind == Submit || kind == Present || kind == AcquireImage;
}

void leave_out(const ReplayCall& call) {
  for (const codec::HandleUse& use : call.decoded.handles) {
    if (ReplayObject* object = call.state.objects.find(use)) {
      object->is_incomplete |= completes(call, use);
      if (use.type == HandleType::VkFence && signals_fences(call.command())) {
        fence_state(*object).counts_as_signalled = true;
      }
    }
  }
  call.state.has_diverged = true;
  call.state.note_substitution(call.recorded.info().destroys()
                                   ? "faulty destroy left out"
                                   : "call left out, for a faulty argument");
}

// Removes the writes and copies that hold one of the `bad` handles, and keeps the call's others.
void drop_bad_updates(const ReplayCall& call, const std::set<const void*>& bad) {
  const auto holds_bad = [&](Bytes bytes) {
    const auto next = bad.lower_bound(bytes.data());
    return next != bad.end() && *next < static_cast<const void*>(bytes.data() + bytes.size());
  };
  const auto filter = [&]<typename Update>(const Update* updates, uint32_t& count) {
    uint32_t kept = 0;
    for (const Update& update : api::items(updates, count)) {
      bool is_bad = holds_bad(std::as_bytes(std::span(&update, 1)));
      if constexpr (std::is_same_v<Update, VkWriteDescriptorSet>) {
        is_bad |= holds_bad(api::descriptor_bytes(update));
      }
      if (!is_bad) {
        edit(updates + kept++) = update;
      } else if (update.dstSet != VK_NULL_HANDLE) {
        call.object_of(update.dstSet).is_incomplete = true;
      }
    }
    count = kept;
  };
  auto& arguments = call.arguments<args::vkUpdateDescriptorSets>();
  filter(arguments.pDescriptorWrites, arguments.descriptorWriteCount);
  filter(arguments.pDescriptorCopies, arguments.descriptorCopyCount);
}

// The usual case: a call on a device, with nothing wrong. Returns false for any other.
bool translate_valid(ReplayCall& call) {
  if (call.outcome.is_unsafe || !call.outcome.invalid_handles.empty()) {
    return false;
  }
  ReplayObject* dispatcher = nullptr;
  for (const codec::HandleUse& use : call.decoded.handles) {
    if (use.output) {
      continue;
    }
    ReplayObject* object = call.state.objects.find(use);
    if (object == nullptr || object->is_incomplete) {
      return false;
    }
    dispatcher = is_dispatcher(call, use) ? object : dispatcher;
    api::store_unsigned(use.location, use.field->element_size, object->handle);
  }
  if (dispatcher == nullptr || dispatcher->device == nullptr || dispatcher->instance == nullptr) {
    return false;
  }
  set_dispatcher(call, *dispatcher);
  return true;
}

}  // namespace

bool HandleTranslator::translate(ReplayCall& call) {
  note_query_use(call);
  if ((queries_lost_ || !translate_valid(call)) && !translate_with_faults(call)) {
    return false;
  }
  if (call.decoded.allocator_location != nullptr) {
    api::store(call.decoded.allocator_location, allocator_for(call));
  }
  return true;
}

bool HandleTranslator::translate_with_faults(ReplayCall& call) {
  const bool faithful = call.state.options.faithful;
  const std::set invalid(call.outcome.invalid_handles.begin(), call.outcome.invalid_handles.end());
  const bool updates_sets = call.command() == vkUpdateDescriptorSets;
  std::set<const void*> bad;
  for (const codec::HandleUse& use : call.decoded.handles) {
    if (use.output) {
      continue;
    }
    ReplayObject* object = call.state.objects.find(use);
    if (object == nullptr && use.field->kind == api::Kind::AnyHandle) {
      call.state.note_substitution("name or tag of an unknown object left out");
      return false;
    }
    const bool is_renewed =
        object != nullptr && object->is_incomplete && accepts_incomplete(call, use);
    const bool would_hang =
        queries_lost_ && !call.outcome.submitted.empty() && query_use_of(object).waits;
    const bool is_good = faithful ? object != nullptr || !is_dispatcher(call, use)
                                  : object != nullptr && !invalid.contains(use.id) &&
                                        (!object->is_incomplete || is_renewed) && !would_hang;
    if (!is_good && !can_drop(call, use)) {
      leave_out(call);
      return false;
    }
    if (!is_good) {
      bad.insert(use.location);
      queries_lost_ |= query_use_of(object).writes;
      if (object != nullptr && use.type == HandleType::VkFence) {
        fence_state(*object).counts_as_signalled = true;
      } else if (object != nullptr && use.type == HandleType::VkDescriptorSet) {
        object->is_incomplete |= updates_sets;
      }
    } else if (is_renewed) {
      object->is_incomplete = call.command() == vkEndCommandBuffer;
    }
    api::store_unsigned(use.location, use.field->element_size,
                        !is_good            ? 0
                        : object != nullptr ? object->handle
                                            : use.value);
    if (is_dispatcher(call, use)) {
      set_dispatcher(call, *object);
    }
  }
  const api::Level level = call.recorded.info().level;
  const bool lacks_dispatcher = level == api::Level::Device
                                    ? call.device == nullptr
                                    : level != api::Level::Global && call.instance == nullptr;
  if (call.outcome.is_unsafe &&
      (lacks_dispatcher ||
       (!faithful && !common::submission_of(call.recorded.command, call.decoded.value)))) {
    leave_out(call);
    return false;
  }
  // Destroying a null device or instance is no fault, and does nothing.
  if (lacks_dispatcher) {
    return false;
  }
  if (!bad.empty()) {
    call.state.has_diverged = true;
    call.state.note_substitution("faulty part of a call left out");
    if (updates_sets) {
      drop_bad_updates(call, bad);
    }
  }
  return true;
}

const VkAllocationCallbacks* HandleTranslator::allocator_for(const ReplayCall& call) {
  const AllocatorId id = call.decoded.allocator;
  if (call.state.options.faithful) {
    return id != 0 ? allocators_.replacement_as_recorded(id, call.state.trace) : nullptr;
  }
  if (call.recorded.info().creates) {
    return id != 0 ? allocators_.replacement(id) : nullptr;
  }
  // Even where the program passed no callbacks: the driver's own free cannot take a block of ours.
  if (call.outcome.allocators_differ) {
    return allocators_.replacement(id);
  }
  // Objects that shared a handle in the recording shared an allocator too. Here they are separate,
  // so each gets the allocator that it was created with.
  const api::Field* destroyed = api::destroyed_by(call.command());
  const ReplayObject* object = nullptr;
  if (destroyed != nullptr) {
    object = call.state.objects.find(call.id_at(api::address_of(*destroyed, call.decoded.value)));
  } else if (call.command() == vkReleaseCapturedPipelineDataKHR) {
    object = call.find_object(
        edit(call.arguments<args::vkReleaseCapturedPipelineDataKHR>().pInfo).pipeline);
  }
  return object != nullptr ? object->allocator : nullptr;
}

}  // namespace vkreel::replay
