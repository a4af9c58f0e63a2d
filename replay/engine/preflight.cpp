#include "replay/engine/preflight.h"

#include "replay/engine/report.h"

namespace vkreel::replay {
namespace {

// Layers supply these extensions, and they change nothing that is drawn.
bool is_tool_extension(std::string_view name) {
  return name == VK_EXT_DEBUG_MARKER_EXTENSION_NAME || name == VK_EXT_TOOLING_INFO_EXTENSION_NAME;
}

}  // namespace

void require_recorded_gpus(const trace::Facts& facts, const std::vector<Gpu>& gpus,
                           const api::FunctionTable& functions, const std::string& wanted) {
  for (const auto& [id, enabled] : facts.enabled) {
    if (enabled->physical_device() == 0) {
      continue;
    }
    const portability::GpuProperties recorded =
        portability::recorded_gpu_properties(facts, enabled->physical_device());
    VkPhysicalDevice gpu = choose_gpu(gpus, wanted, recorded.properties).handle;
    if (!recorded.is_same_as(portability::gpu_properties_of(functions, gpu))) {
      throw GpuMismatch("this is not the GPU and driver that recorded the trace");
    }
    const portability::CapabilityNames offered = portability::extensions_of(functions, gpu);
    for (const flatbuffers::String* name : trace::view(enabled->extensions())) {
      if (!offered.contains(trace::view(name)) && !is_tool_extension(trace::view(name))) {
        throw GpuMismatch("an extension is missing");
      }
    }
  }
}

portability::Survey survey_for(const trace::Trace& trace, const std::string& wanted,
                               bool gpus_differ,
                               const std::function<void(const trace::Call&)>& reached) {
  const ProbeInstance instance;
  const std::vector<Gpu> gpus = list_gpus(instance.handle, instance.functions);
  choose_gpu(gpus, wanted, {});  // A bad choice is an error even if the trace has no device.
  try {
    require_recorded_gpus(trace.facts(), gpus, instance.functions, wanted);
  } catch (const GpuMismatch&) {
    gpus_differ = true;
  }
  const auto offer = [&](const portability::GpuProperties& recorded) {
    return portability::capabilities_of(instance.functions,
                                        choose_gpu(gpus, wanted, recorded.properties).handle,
                                        instance.loader.version());
  };
  return portability::survey(trace, {offer, reached, gpus_differ});
}

}  // namespace vkreel::replay
