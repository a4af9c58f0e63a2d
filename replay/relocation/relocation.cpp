#include "replay/relocation/relocation.h"

#include "gpu_support/capture_replay.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
namespace args = api::args;

bool is_about(api::Command command, std::initializer_list<std::string_view> subjects) {
  return std::ranges::any_of(subjects, [&](std::string_view subject) {
    return std::string_view(api::describe(command).name).find(subject) != std::string_view::npos;
  });
}

bool is_about_structures(api::Command command) {
  return is_about(command, {"AccelerationStructure", "Micromap"});
}

bool has_driver_sizes(api::Command command) {
  return is_about_structures(command) || is_about(command, {"GeneratedCommands", "RayTracing"});
}

bool must_translate(const ReplayState& state) {
  const auto is_not_kept = [](const auto& entry) {
    return entry.second->has_addresses() && !entry.second->keeps_addresses();
  };
  const auto& devices = state.trace.facts().enabled;
  return addresses::has_addresses(state.trace) &&
         (state.survey != nullptr || std::ranges::any_of(devices, is_not_kept) ||
          std::ranges::none_of(devices,
                               [](auto& each) { return each.second->keeps_addresses(); }) ||
          state.trace.has_call_to(has_driver_sizes));
}

RelocationPlan plan_for(const ReplayState& state, bool translates, ReplayPosition& position) {
  if (!translates && !state.trace.has_call_to(is_about_structures)) {
    return {};
  }
  position.is_surveying = true;
  RelocationPlan plan =
      plan_relocation(state.trace, [&](const trace::Call& call) { position.reach(call); });
  if (state.options.all_addresses) {
    plan.verdicts.distrust_data_up_to(UINT64_MAX);
  }
  position.call = position.frame = 0;
  position.is_surveying = false;
  return plan;
}

bool writes_own_buffers(api::Command command) {
  switch (command) {
    case vkCmdBuildAccelerationStructuresIndirectKHR:
    case vkCmdBuildAccelerationStructuresKHR:
    case vkCmdCopyAccelerationStructureKHR:
    case vkCmdPreprocessGeneratedCommandsEXT:
    case vkCmdPreprocessGeneratedCommandsNV:
    case vkCmdUpdatePipelineIndirectBufferNV: return true;
    default: return false;
  }
}

}  // namespace

bool Relocation::is_needed(const trace::Trace& trace) {
  return addresses::has_addresses(trace) || trace.has_call_to(has_driver_sizes);
}

Relocation::Relocation(ReplayState& state, ReplayPosition& position)
    : state_(state),
      translates_(must_translate(state)),
      plan_(plan_for(state, translates_, position)),
      translator_(translates_ ? std::make_optional<AddressTranslator>(state, plan_.verdicts)
                              : std::nullopt),
      structures_(plan_, buffers_),
      preprocessing_(translator(), buffers_) {
  if (translator_) {
    tables_.emplace(*translator_, buffers_);
  }
}

void Relocation::observe(const trace::Call& call, const codec::Decoded& decoded) {
  if (translator_) {
    translator_->observe(call, decoded);
  }
}

bool Relocation::keeps_addresses(ObjectId device) const {
  const fb::Enabled* enabled = trace::find(state_.trace.facts().enabled, device);
  return state_.survey == nullptr && enabled != nullptr && enabled->keeps_addresses();
}

void Relocation::ask_for_recorded_address(const ReplayCall& step) {
  const auto replace = [&](auto& info, auto... address) {
    const auto* changed = gpu::with_capture_replay(edit(info), address..., step.arena);
    info = changed != nullptr ? changed : info;
  };
  const api::Command command = step.command();
  if (command == vkCreateDevice && keeps_addresses(step.decoded.handles.back().id)) {
    replace(step.arguments<args::vkCreateDevice>().pCreateInfo);
  } else if (command == vkCreateBuffer && state_.survey != nullptr) {
    edit(step.arguments<args::vkCreateBuffer>().pCreateInfo).flags &=
        ~VkBufferCreateFlags{VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT};
  } else if (command == vkCreateBuffer && keeps_addresses(step.decoded.handles.front().id)) {
    replace(step.arguments<args::vkCreateBuffer>().pCreateInfo,
            opaque_addresses_[step.recorded.thread]);
  } else if (command == vkGetDeviceBufferMemoryRequirements &&
             keeps_addresses(step.decoded.handles.front().id)) {
    replace(step.arguments<args::vkGetDeviceBufferMemoryRequirements>().pInfo);
  } else if (command == vkAllocateMemory && keeps_addresses(step.decoded.handles.front().id)) {
    replace(step.arguments<args::vkAllocateMemory>().pAllocateInfo,
            opaque_addresses_[step.recorded.thread]);
  }
}

void Relocation::require_recorded_address(const ReplayCall& step) {
  step.invoke();
  if (api::load<uint64_t>(api::address_of(*step.recorded.info().result, step.decoded.value)) !=
      step.recorded.result) {
    throw GpuMismatch("the driver does not give the recorded address again");
  }
  ++state_.report.addresses.unchanged;
}

bool Relocation::handle(const ReplayCall& step) {
  if (addresses::returns_address(step.recorded.command)) {
    translator_ ? translator_->query_address(step) : require_recorded_address(step);
    return true;
  }
  if (translator_) {
    translator_->rewrite(step);
  }
  ask_for_recorded_address(step);
  needs_barrier_ = writes_own_buffers(step.command());
  return structures_.handle(step) || preprocessing_.handle(step) ||
         (tables_ && tables_->handle(step));
}

void Relocation::after_call(const ReplayCall& step, HostMemoryAccess& memory) {
  if (std::exchange(needs_barrier_, false) && !buffers_.empty()) {
    add_full_barrier(step);
  }
  if (step.recorded.info().creates) {
    opaque_addresses_.erase(step.recorded.thread);
  }
  // What pending work uses is kept until the next recording, or the end of the device.
  const bool ends_recordings =
      step.command() == vkFreeCommandBuffers || step.command() == vkDestroyCommandPool;
  if (step.outcome.pending_batches.empty()) {
    std::ranges::for_each(ends_recordings ? step.outcome.destroyed : step.outcome.reset,
                          std::bind_front(&Relocation::release, this));
  }
  if (translator_) {
    translator_->update_memory(memory);
    std::ranges::for_each(step.outcome.destroyed,
                          std::bind_front(&AddressTranslator::forget, &*translator_));
  }
}

void Relocation::release(ObjectId object) {
  structures_.release(object);
  preprocessing_.release(object);
  buffers_.release(object);
}

}  // namespace vkreel::replay
