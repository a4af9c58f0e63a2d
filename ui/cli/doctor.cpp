#include <fmt/format.h>

#include "base/text.h"
#include "ui/cli/commands.h"
#include "ui/cli/layer_setup.h"
#include "ui/cli/preload.h"
#include "ui/cli/profile.h"
#include "ui/cli/terminal.h"
#include "ui/cli/why_not_recorded.h"
#include "ui/text/descriptions.h"

namespace vkreel::cli {
namespace {

struct Diagnosis {
  void add(const std::optional<jobs::ProbeFailure>& failure) {
    if (failure) {
      problems.push_back(
          failure->message +
          (failure->is_crash
               ? "; run `VK_LOADER_DEBUG=all vkreel doctor` to see in which driver or layer"
               : ""));
    }
  }

  bool kernel_watches_writes() const { return recording && recording->kernel_watches_writes; }

  std::optional<std::string> preload_reason;
  jobs::DriverProbe drivers;
  std::optional<std::string> manifest;
  bool has_32_bit_layer = false;
  std::optional<jobs::RecordingProbe> recording;  // None if it could not be tried.
  std::vector<std::string> problems;
};

void try_recording(Diagnosis& found) {
  const jobs::RecordingProbe& probe = found.recording.emplace(jobs::probe_recording(
      [](const std::filesystem::path& output) { enable_layer(output, new_launch_id()); }));
  if (probe.failure) {
    found.add(probe.failure);
  } else if (!probe.has_trace) {
    found.problems.emplace_back(
        "the capture layer recorded nothing; run `VK_LOADER_DEBUG=layer vkreel doctor` to see why "
        "the loader passes it over");
    std::ranges::move(obstacles_in_setup(), std::back_inserter(found.problems));
  } else if (!probe.has_mapped_write) {
    found.problems.emplace_back(
        "a write to mapped memory was not recorded, so traces from this driver will not replay");
  }
}

Diagnosis diagnose() {
  Diagnosis found;
  found.preload_reason = reason_to_preload();
  found.drivers = jobs::probe_drivers();
  found.add(found.drivers.failure);
  try {
    found.manifest = find_layer_manifest();
    found.has_32_bit_layer = has_32_bit_layer();
    if (!found.drivers.failure) {
      try_recording(found);
    }
  } catch (const std::runtime_error& error) {
    found.problems.emplace_back(error.what());
  }
  return found;
}

Json diagnosis_to_json(const Diagnosis& found) {
  Json gpus = Json::array();
  for (const jobs::ProbedGpu& gpu : found.drivers.gpus) {
    Json entry{{"index", gpus.size()}};
    entry.update(ui::gpu_to_json(gpu.properties));
    entry["hidden_extensions"] = gpu.hidden_extensions;
    entry["extensions"] = gpu.extensions;
    entry.update(capabilities_to_json(gpu));
    gpus.push_back(entry);
  }
  const auto& version = found.drivers.loader_version;
  const auto& recording = found.recording;
  return {{"loader", version ? Json{{"version", api::version_text(*version)}} : Json()},
          {"gpus", gpus},
          {"layer",
           {{"manifest", codec::write_value(found.manifest)},
            {"works", recording ? Json(recording->has_trace) : Json()},
            {"has_32_bit", found.has_32_bit_layer},
            {"preloaded_for", codec::write_value(found.preload_reason)}}},
          {"memory_tracking",
           {{"method", found.kernel_watches_writes() ? "watch" : "compare"},
            {"works", recording ? Json(recording->has_mapped_write) : Json()}}},
          {"validation_layer", found.drivers.has_validation_layer},
          {"problems", found.problems}};
}

void print_diagnosis(const Diagnosis& found) {
  const auto row = std::bind_front(print_row, 17);
  const auto state = [&](bool jobs::RecordingProbe::* works) -> std::string {
    return !found.recording ? "not tried" : *found.recording.*works ? "works" : "does not work";
  };
  const auto& version = found.drivers.loader_version;
  row("loader", version ? "Vulkan " + api::version_text(*version) : "none");
  for (size_t index = 0; const jobs::ProbedGpu& gpu : found.drivers.gpus) {
    row(fmt::format("GPU {}", index++), ui::gpu_text(ui::gpu_to_json(gpu.properties)));
    if (!gpu.hidden_extensions.empty()) {
      row("", counted(gpu.hidden_extensions.size(), "extension") +
                  " hidden while recording; --json lists them");
    }
  }
  row("capture layer", state(&jobs::RecordingProbe::has_trace) +
                           (found.manifest ? " (" + *found.manifest + ")" : ""));
  if (found.preload_reason) {
    row("", "put first through LD_PRELOAD, because of " + *found.preload_reason);
  }
  row("32-bit layer",
      found.has_32_bit_layer ? "installed" : "not built; only 32-bit programs need it");
  row("memory tracking",
      state(&jobs::RecordingProbe::has_mapped_write) +
          (found.kernel_watches_writes() ? " (the kernel watches for writes)"
                                         : " (compares all mapped memory at each submit)"));
  row("validation layer",
      found.drivers.has_validation_layer
          ? "installed"
          : std::string(find_loader_settings() ? "not installed, or left out by the loader settings"
                                               : "not installed") +
                "; only `replay --validate` needs it");
  for (const std::string& problem : found.problems) {
    print_line(styled(Style::Red, "problem: ") + printable(problem));
  }
  if (found.problems.empty()) {
    print_line(Style::Green, "This machine can record and replay.");
  }
}

}  // namespace

int run_doctor(const DoctorOptions& options) {
  if (options.self_test) {
    return run_self_test(options);
  }
  restart_with_preload();
  const Diagnosis found = diagnose();
  options.json ? print_json(diagnosis_to_json(found)) : print_diagnosis(found);
  return found.problems.empty() ? kExitOk : kExitFindings;
}

}  // namespace vkreel::cli
