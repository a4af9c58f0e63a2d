#include <fmt/format.h>
#include <unistd.h>

#include "base/temporary_directory.h"
#include "base/text.h"
#include "gpu_support/device.h"
#include "gpu_support/host_pages.h"
#include "replay/engine/loader.h"
#include "replay/engine/supervisor.h"
#include "trace_format/container/launch.h"
#include "trace_format/container/reader.h"
#include "ui/cli/commands.h"
#include "ui/cli/layer_setup.h"
#include "ui/cli/preload.h"
#include "ui/cli/profile.h"
#include "ui/cli/terminal.h"
#include "ui/cli/why_not_recorded.h"
#include "ui/text/descriptions.h"

namespace vkreel::cli {
namespace {

using enum api::Command;
namespace fs = std::filesystem;

constexpr std::chrono::seconds kPatience{60};
constexpr std::byte kProbeByte{0x5A};
constexpr uint32_t kProbeSize = 256 << 10;

void survey(Json& found) {
  const replay::Loader loader;
  found["loader"] = {{"version", api::version_text(loader.version())}};
  found["validation_layer"] = loader.has_layer(replay::kValidationLayer);
  const replay::ProbeInstance instance;
  const std::vector<replay::Gpu> gpus = replay::list_gpus(instance.handle, instance.functions);
  for (const replay::Gpu& gpu : gpus) {
    Json entry{{"index", found["gpus"].size()}};
    entry.update(ui::gpu_to_json(gpu.properties));
    entry["extensions"] = entry["hidden_extensions"] = Json::array();
    for (const auto& extension :
         instance.functions.enumerate<vkEnumerateDeviceExtensionProperties, VkExtensionProperties>(
             gpu.handle, nullptr)) {
      entry[api::is_recordable(extension.extensionName) ? "extensions" : "hidden_extensions"]
          .push_back(extension.extensionName);
    }
    entry.update(capabilities_to_json(
        portability::capabilities_of(instance.functions, gpu.handle, loader.version())));
    found["gpus"].push_back(entry);
  }
  replay::choose_gpu(gpus, "", {});  // Throws if there is none.
}

// Does what a program would: creates a device, and writes to mapped memory. Returns whether the
// kernel can watch that.
bool write_under_layer() {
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

  VkDeviceMemory memory =
      gpu::allocate(device, {kProbeSize, 1, UINT32_MAX}, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT, 0);
  void* data = nullptr;
  gpu::require(device.call<vkMapMemory>(memory, 0U, kProbeSize, 0U, &data), "vkMapMemory");
  const std::span bytes(static_cast<std::byte*>(data), kProbeSize);
  std::ranges::fill(bytes, kProbeByte);
  const Range pages = gpu::whole_pages(gpu::addresses_of(bytes));
  gpu::WriteWatch watch;
  const bool can_be_watched = watch.begin(pages);
  if (can_be_watched) {
    watch.end(pages);
  }
  device.call<vkUnmapMemory>(memory);
  device.call<vkFreeMemory>(memory, nullptr);
  device.call<vkDestroyDevice>(nullptr);
  return can_be_watched;
}

// In a child process, since a broken driver may crash. What `probe` adds to `found` is kept.
bool run_probe(Json& found, const std::function<void(Json&)>& probe) {
  const size_t problems_before = found["problems"].size();
  const auto work = [&](const replay::Supervisor::Send& send) {
    try {
      probe(found);
    } catch (const Error& error) {
      found["problems"].push_back(error.what());
    }
    send(codec::to_text(found));
  };
  const auto crash = replay::Supervisor().run(
      work, {[&](const std::string& line) { found = Json::parse(line); }, [] {}}, kPatience);
  if (crash) {
    found["problems"].push_back(
        *crash + "; run `VK_LOADER_DEBUG=all vkreel doctor` to see in which driver or layer");
  }
  return found["problems"].size() == problems_before;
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

void try_recording(Json& found) {
  const TemporaryDirectory directory;
  const fs::path output = directory / "probe.vkreel";
  const bool ran = run_probe(found, [&](Json& so_far) {
    enable_layer(output, new_launch_id());
    so_far["memory_tracking"]["method"] = write_under_layer() ? "watch" : "compare";
  });
  const bool recorded = ran && trace::launch_of(output).has_value();
  found["layer"]["works"] = recorded;
  found["memory_tracking"]["works"] = recorded && holds_probe_write(trace::Trace(output));
  if (ran && !recorded) {
    found["problems"].push_back(
        "the capture layer recorded nothing; run `VK_LOADER_DEBUG=layer vkreel doctor` to see why "
        "the loader passes it over");
    std::ranges::copy(obstacles_in_setup(), std::back_inserter(found["problems"]));
  } else if (ran && found["memory_tracking"]["works"] == false) {
    found["problems"].push_back(
        "a write to mapped memory was not recorded, so traces from this driver will not replay");
  }
}

void print_report(const Json& found) {
  const auto row = [](std::string_view label, const std::string& text) {
    print_line(styled(Style::Bold, fmt::format("{:<17}", label)) + printable(text));
  };
  const auto state = [](const Json& part) {
    return part["works"].is_null() ? "not tried"
           : part["works"] == true ? "works"
                                   : "does not work";
  };
  row("loader", found["loader"].is_null()
                    ? "none"
                    : "Vulkan " + found["loader"]["version"].get<std::string>());
  for (const Json& gpu : found["gpus"]) {
    row("GPU " + gpu["index"].dump(), ui::gpu_text(gpu));
    if (!gpu["hidden_extensions"].empty()) {
      row("", counted(gpu["hidden_extensions"].size(), "extension") +
                  " hidden while recording; --json lists them");
    }
  }
  const Json& manifest = found["layer"]["manifest"];
  row("capture layer",
      state(found["layer"]) + (manifest.is_null() ? "" : " (" + manifest.get<std::string>() + ")"));
  if (const Json& reason = found["layer"]["preloaded_for"]; !reason.is_null()) {
    row("", "put first through LD_PRELOAD, because of " + reason.get<std::string>());
  }
  row("32-bit layer", found["layer"]["has_32_bit"] == true
                          ? "installed"
                          : "not built; only 32-bit programs need it");
  row("memory tracking", std::string(state(found["memory_tracking"])) +
                             (found["memory_tracking"]["method"] == "watch"
                                  ? " (the kernel watches for writes)"
                                  : " (compares all mapped memory at each submit)"));
  row("validation layer",
      found["validation_layer"] == true
          ? "installed"
          : std::string(find_loader_settings() ? "not installed, or left out by the loader settings"
                                               : "not installed") +
                "; only `replay --validate` needs it");
  for (const Json& problem : found["problems"]) {
    print_line(styled(Style::Red, "problem: ") + printable(problem.get<std::string>()));
  }
  if (found["problems"].empty()) {
    print_line(styled(Style::Green, "This machine can record and replay."));
  }
}

}  // namespace

int run_doctor(const DoctorOptions& options) {
  restart_with_preload();
  Json found{{"loader", nullptr},
             {"gpus", Json::array()},
             {"layer", {{"manifest", nullptr}, {"works", nullptr}, {"has_32_bit", false}}},
             {"memory_tracking", {{"method", "compare"}, {"works", nullptr}}},
             {"validation_layer", false},
             {"problems", Json::array()}};
  const auto reason = reason_to_preload();
  found["layer"]["preloaded_for"] = reason ? Json(*reason) : Json();
  const bool has_gpu = run_probe(found, survey);
  try {
    found["layer"]["manifest"] = find_layer_manifest();
    found["layer"]["has_32_bit"] = has_32_bit_layer();
    if (has_gpu) {
      try_recording(found);
    }
  } catch (const std::runtime_error& error) {
    found["problems"].push_back(error.what());
  }
  if (options.json) {
    print_line(codec::to_text(found, 2));
  } else {
    print_report(found);
  }
  return found["problems"].empty() ? kExitOk : kExitFindings;
}

}  // namespace vkreel::cli
