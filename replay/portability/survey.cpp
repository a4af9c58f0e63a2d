#include "replay/portability/survey.h"

#include <deque>

namespace vkreel::portability {
namespace {

class Surveyor {
 public:
  Surveyor(const trace::Trace& trace, const SurveyHooks& hooks, Survey& survey)
      : trace_(trace), hooks_(hooks), survey_(survey) {}

  void run() {
    trace::Reader reader(trace_);
    while (const trace::Event* event = reader.next()) {
      if (const auto* call = std::get_if<trace::Call>(event)) {
        hooks_.reached(*call);
        if (!must_see(call->command)) {
          continue;
        }
        const bool took_effect = call->status() >= 0 || call->info().outputs_survive_errors;
        const codec::Decoded* decoded = took_effect ? reader.decode(*call) : nullptr;
        if (decoded != nullptr && !decoded->handles.empty()) {
          observe(*call, *decoded);
        }
      } else if (const auto* upload = std::get_if<const fb::HostWrite*>(event)) {
        if ((*upload)->buffer() == 0) {
          survey_.memory.note_host_access((*upload)->memory(), trace::view((*upload)->runs()));
        }
      } else if (const auto* result = std::get_if<const fb::DeviceWrite*>(event)) {
        survey_.memory.note_host_access((*result)->memory(), trace::view((*result)->runs()));
      }
    }
    survey_.memory.finish();
  }

 private:
  struct Owner {
    ObjectId instance = 0;
    RequirementChecker* checker = nullptr;
  };

  // Most of a game's calls are flat commands that nobody must see. Those are not even decoded.
  bool must_see(api::Command command) const {
    return checkers_.empty() || checked_commands_[static_cast<size_t>(command)] ||
           survey_.memory.must_see_flat_calls();
  }

  void observe(const trace::Call& call, const codec::Decoded& decoded) {
    // A command is dispatched on its first argument.
    const auto found = call.info().level != api::Level::Global
                           ? owners_.find(codec::id_of(api::load<VkDevice>(decoded.value)))
                           : owners_.end();
    Owner owner = found != owners_.end() ? found->second : Owner{};
    if (call.command == api::Command::vkCreateInstance) {
      const auto& create = api::as<api::args::vkCreateInstance>(decoded.value);
      const VkApplicationInfo* application =
          create.pCreateInfo != nullptr ? create.pCreateInfo->pApplicationInfo : nullptr;
      owner.instance = create.pInstance != nullptr ? codec::id_of(*create.pInstance) : 0;
      versions_[owner.instance] = application != nullptr ? application->apiVersion : 0;
    } else if (call.command == api::Command::vkCreateDevice) {
      owner.checker = add_device(api::as<api::args::vkCreateDevice>(decoded.value), owner.instance);
    }
    for (const codec::HandleUse& use : decoded.handles) {
      if (use.output && is_dispatchable(use.type)) {
        owners_[use.id] = owner;
      } else if (use.field == api::destroyed_by(call.command)) {
        owners_.erase(use.id);
      }
    }
    if (owner.checker != nullptr) {
      survey_.memory.observe(call, decoded);
      owner.checker->observe(call, decoded);
      if (survey_.memory.take_swizzled_access()) {
        owner.checker->report_swizzled_access();
      }
    }
  }

  static bool is_dispatchable(api::HandleType type) {
    using enum api::HandleType;
    return type == VkInstance || type == VkPhysicalDevice || type == VkDevice || type == VkQueue ||
           type == VkCommandBuffer;
  }

  RequirementChecker* add_device(const api::args::vkCreateDevice& create, ObjectId instance) {
    if (create.pCreateInfo == nullptr || create.pDevice == nullptr) {
      return nullptr;
    }
    const GpuProperties recorded =
        recorded_gpu_properties(trace_.facts(), codec::id_of(create.physicalDevice));
    const DevicePlan& plan =
        survey_.devices
            .try_emplace(codec::id_of(*create.pDevice), recorded, hooks_.choose_gpu(recorded),
                         versions_[instance], *create.pCreateInfo)
            .first->second;
    uint32_t& version = survey_.instance_versions[instance];
    version = std::max(version, plan.version);
    RequirementChecker& checker = checkers_.emplace_back(
        plan, !hooks_.gpus_differ && recorded.is_same_as(plan.gpu), survey_.unmet);
    for (size_t i = 0; i < api::kCommandCount; ++i) {
      checked_commands_[i] |= checker.must_see(static_cast<api::Command>(i));
    }
    return &checker;
  }

  const trace::Trace& trace_;
  const SurveyHooks& hooks_;
  Survey& survey_;
  std::deque<RequirementChecker> checkers_;
  std::array<bool, api::kCommandCount> checked_commands_{};  // On any of the devices.
  std::unordered_map<ObjectId, Owner> owners_;
  std::map<ObjectId, uint32_t> versions_;  // Each instance's recorded API version.
};

}  // namespace

Survey survey(const trace::Trace& trace, const SurveyHooks& hooks) {
  Survey found;
  Surveyor(trace, hooks, found).run();
  for (auto& [id, plan] : found.devices) {
    plan.gpu.image_limits = nullptr;
  }
  return found;
}

}  // namespace vkreel::portability
