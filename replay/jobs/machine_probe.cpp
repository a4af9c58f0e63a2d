#include "replay/jobs/machine_probe.h"

#include "base/temporary_directory.h"
#include "gpu_support/device_memory.h"
#include "gpu_support/host_pages.h"
#include "replay/engine/loader.h"
#include "replay/engine/supervisor.h"
#include "replay/jobs/messages.h"
#include "replay/portability/gpu_capabilities.h"
#include "trace_format/container/reader.h"

namespace vkreel::jobs {

VKREEL_MESSAGE(ProbeFailure, message, is_crash)
VKREEL_MESSAGE(ProbedGpu, properties, extensions, hidden_extensions, features, shader_properties,
               formats)
VKREEL_MESSAGE(DriverProbe, loader_version, has_validation_layer, gpus, failure)
VKREEL_MESSAGE(RecordingProbe, has_trace, has_mapped_write, kernel_watches_writes, failure)

namespace {

constexpr std::chrono::seconds kProbeTimeout{60};
constexpr std::byte kProbeByte{0x5A};
constexpr uint32_t kProbeSize = 256 << 10;

template <typename Probe>
Probe run_probe(const std::function<void(Probe&)>& fill) {
  Probe probe;
  const auto work = [&](const replay::Supervisor::Send& send) {
    try {
      fill(probe);
    } catch (const Error& error) {
      probe.failure = ProbeFailure{error.what()};
    }
    send(replay::pack_message(probe));
  };
  const auto receive = [&](const std::string& bytes) {
    probe = replay::unpack_message<Probe>(bytes);
  };
  if (const auto crash = replay::Supervisor().run(work, {receive}, kProbeTimeout)) {
    probe.failure = ProbeFailure{*crash, true};
  }
  return probe;
}

ProbedGpu describe_gpu(const replay::ProbeInstance& instance, const replay::Gpu& gpu) {
  ProbedGpu probed{};
  probed.properties = gpu.properties;
  for (const auto& extension :
       instance.functions
           .enumerate<api::Command::vkEnumerateDeviceExtensionProperties, VkExtensionProperties>(
               gpu.handle, nullptr)) {
    (api::is_recordable(extension.extensionName) ? probed.extensions : probed.hidden_extensions)
        .emplace_back(extension.extensionName);
  }
  const portability::GpuCapabilities capabilities =
      portability::capabilities_of(instance.functions, gpu.handle, instance.loader.version());
  for (const portability::Feature feature : capabilities.supported_features) {
    probed.features.insert(feature.field->name);
  }
  probed.shader_properties = {capabilities.shader_properties.begin(),
                              capabilities.shader_properties.end()};
  for (const auto& [format, has] : capabilities.formats) {
    if ((has.linearTilingFeatures | has.optimalTilingFeatures | has.bufferFeatures) != 0) {
      probed.formats[format] = {has.linearTilingFeatures, has.optimalTilingFeatures,
                                has.bufferFeatures};
    }
  }
  return probed;
}

// Returns whether the kernel can watch the mapping for writes.
bool write_to_mapped_memory(const gpu::Device& device) {
  const gpu::DeviceMemory memory =
      gpu::allocate_memory(device, {kProbeSize, UINT32_MAX, gpu::MemoryUsage::Mapped});
  std::ranges::fill(memory.bytes, kProbeByte);
  const Range pages = gpu::whole_pages(gpu::addresses_of(memory.bytes));
  gpu::WriteWatch watch;
  const bool can_be_watched = watch.begin(pages);
  if (can_be_watched) {
    watch.end(pages);
  }
  device.call<api::Command::vkUnmapMemory>(memory.handle.get());
  return can_be_watched;
}

// The tiny program that is recorded. Returns the same.
bool run_probe_program() {
  using enum api::Command;
  const replay::ProbeInstance instance;
  const replay::Gpu gpu =
      replay::choose_gpu(replay::list_gpus(instance.handle, instance.functions), "", {});
  constexpr float kPriority = 1;
  auto queue = api::make<VkDeviceQueueCreateInfo>();
  queue.queueCount = 1;
  queue.pQueuePriorities = &kPriority;
  auto info = api::make<VkDeviceCreateInfo>();
  info.queueCreateInfoCount = 1;
  info.pQueueCreateInfos = &queue;
  gpu::Device device;
  gpu::require(instance.functions.call<vkCreateDevice>(gpu.handle, &info, nullptr, &device.handle),
               "vkCreateDevice");
  instance.loader.load_device(instance.handle, device.handle, device.functions);
  instance.functions.call<vkGetPhysicalDeviceMemoryProperties>(gpu.handle, &device.memory);

  const bool can_be_watched = write_to_mapped_memory(device);
  device.call<vkDestroyDevice>(nullptr);
  return can_be_watched;
}

bool holds_probe_write(const trace::Trace& trace) {
  trace::Reader reader(trace);
  while (const trace::Event* event = reader.next()) {
    if (const auto* write = std::get_if<const fb::HostWrite*>(event)) {
      return std::ranges::count(trace::view((*write)->data()), kProbeByte) == kProbeSize;
    }
  }
  return false;
}

}  // namespace

DriverProbe probe_drivers() {
  return run_probe<DriverProbe>([](DriverProbe& probe) {
    const replay::Loader loader;
    probe.loader_version = loader.version();
    probe.has_validation_layer = loader.has_layer(replay::kValidationLayer);
    const replay::ProbeInstance instance;
    const std::vector<replay::Gpu> gpus = replay::list_gpus(instance.handle, instance.functions);
    for (const replay::Gpu& gpu : gpus) {
      probe.gpus.push_back(describe_gpu(instance, gpu));
    }
    replay::choose_gpu(gpus, "", {});  // Throws if there is none.
  });
}

RecordingProbe probe_recording(
    const std::function<void(const std::filesystem::path&)>& enable_layer) {
  const TemporaryDirectory directory;
  const std::filesystem::path output = directory / "probe.vkreel";
  RecordingProbe probe = run_probe<RecordingProbe>([&](RecordingProbe& in_child) {
    enable_layer(output);
    in_child.kernel_watches_writes = run_probe_program();
  });
  probe.has_trace = !probe.failure && trace::launch_of(output).has_value();
  probe.has_mapped_write = probe.has_trace && holds_probe_write(trace::Trace(output));
  return probe;
}

}  // namespace vkreel::jobs
