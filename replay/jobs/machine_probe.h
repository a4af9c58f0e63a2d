// What `vkreel doctor` asks of this machine. Each probe runs in a supervised child, since a broken
// driver may crash.
#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "trace_format/api/description.h"

namespace vkreel::jobs {

struct ProbeFailure {
  std::string message;
  bool is_crash = false;  // Or a hang.
};

struct ProbedGpu {
  VkPhysicalDeviceProperties properties;
  std::vector<std::string> extensions;
  std::vector<std::string> hidden_extensions;  // The layer cannot record these.
  std::set<std::string> features;
  std::set<std::string> shader_properties;
  std::map<VkFormat, std::array<VkFormatFeatureFlags, 3>> formats;  // Linear, optimal and buffer.
};

// After an error, it has what was found until then. Having no GPU is an error.
struct DriverProbe {
  std::optional<uint32_t> loader_version;
  bool has_validation_layer = false;
  std::vector<ProbedGpu> gpus;
  std::optional<ProbeFailure> failure;
};

DriverProbe probe_drivers();

struct RecordingProbe {
  bool has_trace = false;
  bool has_mapped_write = false;  // The trace holds what the probe wrote to mapped memory.
  bool kernel_watches_writes = false;
  std::optional<ProbeFailure> failure;
};

// Records a tiny program. `enable_layer` runs in the child first, and is given the trace's path.
RecordingProbe probe_recording(
    const std::function<void(const std::filesystem::path&)>& enable_layer);

}  // namespace vkreel::jobs
