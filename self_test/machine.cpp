#include "self_test/machine.h"

#include <sys/utsname.h>
#include <unistd.h>

#include <fstream>

#include "base/text.h"
#include "replay/engine/loader.h"
#include "replay/engine/supervisor.h"
#include "trace_format/api/access.h"
#include "ui/text/descriptions.h"

namespace vkreel::self_test {
namespace {

std::string distribution() {
  constexpr std::string_view kKey = "PRETTY_NAME=";
  for (const char* path : {"/etc/os-release", "/usr/lib/os-release"}) {
    std::ifstream file(path);
    for (std::string line; std::getline(file, line);) {
      if (line.starts_with(kKey)) {
        return replaced(line.substr(kKey.size()), {{'"', ""}});
      }
    }
  }
  return "Linux";
}

Json driver_of(const replay::ProbeInstance& instance, const replay::Gpu& gpu) {
  using enum api::Command;
  const uint32_t version = std::min(gpu.properties.apiVersion, instance.loader.version());
  const auto extensions =
      instance.functions.enumerate<vkEnumerateDeviceExtensionProperties, VkExtensionProperties>(
          gpu.handle, nullptr);
  if (version < (replay::has_extension(extensions, VK_KHR_DRIVER_PROPERTIES_EXTENSION_NAME)
                     ? VK_API_VERSION_1_1
                     : VK_API_VERSION_1_2)) {
    return nullptr;
  }
  auto driver = api::make<VkPhysicalDeviceDriverProperties>();
  auto properties = api::make<VkPhysicalDeviceProperties2>();
  properties.pNext = &driver;
  instance.functions.call<vkGetPhysicalDeviceProperties2>(gpu.handle, &properties);
  return std::string(trimmed(std::string(driver.driverName) + " " + driver.driverInfo));
}

std::vector<std::string> flag_names(VkMemoryPropertyFlags flags) {
  constexpr std::array<std::pair<VkMemoryPropertyFlags, const char*>, 6> kNames{
      {{VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT, "device-local"},
       {VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT, "visible"},
       {VK_MEMORY_PROPERTY_HOST_COHERENT_BIT, "coherent"},
       {VK_MEMORY_PROPERTY_HOST_CACHED_BIT, "cached"},
       {VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD, "device-coherent"},
       {VK_MEMORY_PROPERTY_DEVICE_UNCACHED_BIT_AMD, "device-uncached"}}};
  std::vector<std::string> names;
  for (const auto& [bit, name] : kNames) {
    if ((flags & bit) != 0) {
      names.emplace_back(name);
    }
    flags &= ~bit;
  }
  if (flags != 0) {
    names.push_back(hex(flags));
  }
  return names;
}

// Runs in a child. Each line that it sends adds to the earlier ones, so a crash loses only the
// rest.
void ask_driver(const std::string& wanted, const replay::Supervisor::Send& send) {
  send(codec::to_text({{"loader", {{"version", api::version_text(replay::Loader().version())}}}}));
  const replay::ProbeInstance instance;
  const std::vector<replay::Gpu> gpus = replay::list_gpus(instance.handle, instance.functions);
  constexpr VkPhysicalDeviceProperties kNoRecording{};
  const replay::Gpu& gpu = replay::choose_gpu(gpus, wanted, kNoRecording);
  Json entry{{"index", &gpu - gpus.data()}};
  entry.update(ui::gpu_to_json(gpu.properties));
  entry["driver"] = driver_of(instance, gpu);

  VkPhysicalDeviceMemoryProperties memory{};
  instance.functions.call<api::Command::vkGetPhysicalDeviceMemoryProperties>(gpu.handle, &memory);
  Json types = Json::array();
  for (uint32_t index = 0; index < memory.memoryTypeCount; ++index) {
    const auto [flags, heap] = memory.memoryTypes[index];
    if ((flags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) != 0) {
      types.push_back({index, flags, heap, memory.memoryHeaps[heap].size});
    }
  }
  send(codec::to_text({{"gpu", entry}, {"types", types}}));
}

}  // namespace

Json describe_system() {
  utsname system{};
  uname(&system);
  std::array<char, 64> library{};
  confstr(_CS_GNU_LIBC_VERSION, library.data(), library.size());
  return {{"distribution", distribution()},
          {"kernel", system.release},
          {"architecture", system.machine},
          {"c_library", library.data()}};
}

void describe_gpu(Report& report, const std::string& wanted, std::chrono::seconds patience) {
  const auto work = [&](const replay::Supervisor::Send& send) {
    try {
      ask_driver(wanted, send);
    } catch (const UsageError& error) {
      send(codec::to_text({{"bad_usage", error.what()}}));
    } catch (const Error& error) {
      send(codec::to_text({{"error", error.what()}}));
    }
  };
  Json found = Json::object();
  const auto crash = replay::Supervisor().run(
      work, {[&](const std::string& line) { found.update(Json::parse(line)); }, [] {}}, patience);
  report.loader = found["loader"];
  report.gpu = found["gpu"];
  if (found.contains("bad_usage")) {
    throw UsageError(found["bad_usage"].get<std::string>());
  }
  if (crash || found.contains("error")) {
    throw Error(crash ? *crash : found["error"].get<std::string>());
  }
  for (const Json& type : found["types"]) {
    report.memory_types.push_back({type[0], flag_names(type[1]), type[2], type[3]});
  }
}

}  // namespace vkreel::self_test
