#include "replay/relocation/relocation.h"

#include "gpu_support/capture_replay.h"

namespace vkreel::replay {
namespace {

bool is_about_structures(api::Command command) {
  return api::describe(command).is_about(api::Topic::AccelerationStructures);
}

bool has_driver_sizes(api::Command command) {
  const api::CommandInfo& info = api::describe(command);
  return is_about_structures(command) || info.is_about(api::Topic::GeneratedCommands) ||
         info.is_about(api::Topic::RayTracing);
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
    plan.candidate_uses.distrust_data_up_to(UINT64_MAX);
  }
  position.call = position.frame = 0;
  position.is_surveying = false;
  return plan;
}

}  // namespace

bool Relocation::is_needed(const trace::Trace& trace) {
  return addresses::has_addresses(trace) || trace.has_call_to(has_driver_sizes);
}

Relocation::Relocation(ReplayState& state, ReplayPosition& position)
    : state_(state),
      translates_(must_translate(state)),
      plan_(plan_for(state, translates_, position)),
      translator_(translates_ ? std::make_optional<AddressTranslator>(state, plan_.candidate_uses)
                              : std::nullopt) {}

void Relocation::observe(const trace::Call& call, const codec::Decoded& decoded) {
  if (translator_) {
    translator_->observe(call, decoded);
  }
}

bool Relocation::keeps_addresses(ObjectId device) const {
  const fb::Enabled* enabled = trace::find(state_.trace.facts().enabled, device);
  return state_.survey == nullptr && enabled != nullptr && enabled->keeps_addresses();
}

void Relocation::request_recorded_address(const ReplayCall& call) {
  const auto replace = [&](auto& info, auto... address) {
    const auto* changed = gpu::with_capture_replay(edit(info), address..., call.arena);
    info = changed != nullptr ? changed : info;
  };
  const api::Command command = call.command();
  if (command == vkCreateDevice) {
    auto& create = call.arguments<args::vkCreateDevice>();
    if (keeps_addresses(call.id_of(edit(create.pDevice)))) {
      replace(create.pCreateInfo);
    }
  } else if (command == vkCreateBuffer && state_.survey != nullptr) {
    edit(call.arguments<args::vkCreateBuffer>().pCreateInfo).flags &=
        ~VkBufferCreateFlags{VK_BUFFER_CREATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT};
  } else if (command == vkCreateBuffer && keeps_addresses(call.dispatch_id())) {
    replace(call.arguments<args::vkCreateBuffer>().pCreateInfo,
            opaque_addresses_[call.recorded.thread]);
  } else if (command == vkAllocateMemory && keeps_addresses(call.dispatch_id())) {
    replace(call.arguments<args::vkAllocateMemory>().pAllocateInfo,
            opaque_addresses_[call.recorded.thread]);
  } else if (keeps_addresses(call.dispatch_id())) {
    replace(call.arguments<args::vkGetDeviceBufferMemoryRequirements>().pInfo);
  }
}

void Relocation::query_address(const ReplayCall& call) {
  if (translator_) {
    translator_->query_address(call);
    return;
  }
  call.invoke();
  if (api::load<uint64_t>(api::address_of(*call.recorded.info().result, call.decoded.value)) !=
      call.recorded.result) {
    throw GpuMismatch("the driver does not give the recorded address again");
  }
  ++state_.report.addresses.unchanged;
}

void Relocation::after_call(const ReplayCall& call, HostMemoryAccess& memory) {
  if (call.recorded.info().creates) {
    opaque_addresses_.erase(call.recorded.thread);
  }
  if (translator_) {
    translator_->update_memory(memory);
    for (const ObjectId id : call.outcome.destroyed) {
      translator_->forget(id);
    }
  }
}

}  // namespace vkreel::replay
