#include "self_test/machine.h"

#include <glib.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "base/text.h"
#include "replay/engine/loader.h"
#include "replay/engine/supervisor.h"
#include "trace_format/api/access.h"
#include "ui/text/descriptions.h"

namespace vkreel::self_test {
namespace {

// What the child has found out. It is sent after each step, so that a crash loses only the rest.
struct DriverAnswers {
  std::optional<uint32_t> loader_version;
  std::optional<size_t> gpu_index;  // The rest is valid only with this.
  VkPhysicalDeviceProperties properties{};
  std::optional<VkPhysicalDeviceDriverProperties> driver;
  VkPhysicalDeviceMemoryProperties memory{};
};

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

void ask_driver(const std::string& wanted, const replay::Supervisor::Send& send) {
  using enum api::Command;
  DriverAnswers answers;
  const auto send_answers = [&] {
    send({reinterpret_cast<const char*>(&answers), sizeof answers});
  };
  answers.loader_version = replay::Loader().version();
  send_answers();
  const replay::ProbeInstance instance;
  const std::vector<replay::Gpu> gpus = replay::list_gpus(instance.handle, instance.functions);
  constexpr VkPhysicalDeviceProperties kNoRecording{};
  const replay::Gpu& gpu = replay::choose_gpu(gpus, wanted, kNoRecording);
  answers.gpu_index = &gpu - gpus.data();
  answers.properties = gpu.properties;
  instance.functions.call<vkGetPhysicalDeviceMemoryProperties>(gpu.handle, &answers.memory);
  const bool has_extension = replay::has_extension(
      instance.functions.enumerate<vkEnumerateDeviceExtensionProperties, VkExtensionProperties>(
          gpu.handle, nullptr),
      VK_KHR_DRIVER_PROPERTIES_EXTENSION_NAME);
  if (std::min(gpu.properties.apiVersion, *answers.loader_version) >=
      (has_extension ? VK_API_VERSION_1_1 : VK_API_VERSION_1_2)) {
    auto properties = api::make<VkPhysicalDeviceProperties2>(
        &answers.driver.emplace(api::make<VkPhysicalDeviceDriverProperties>()));
    instance.functions.call<vkGetPhysicalDeviceProperties2>(gpu.handle, &properties);
  }
  send_answers();
}

}  // namespace

Json describe_system() {
  utsname system{};
  uname(&system);
  std::array<char, 64> library{};
  confstr(_CS_GNU_LIBC_VERSION, library.data(), library.size());
  const std::unique_ptr<char, decltype(&g_free)> distribution(
      g_get_os_info(G_OS_INFO_KEY_PRETTY_NAME), g_free);
  return {{"distribution", distribution ? distribution.get() : "Linux"},
          {"kernel", system.release},
          {"architecture", system.machine},
          {"c_library", library.data()}};
}

void describe_gpu(Report& report, const std::string& wanted, std::chrono::seconds patience) {
  DriverAnswers answers;
  const auto failure = replay::Supervisor().run(
      [&](const replay::Supervisor::Send& send) { ask_driver(wanted, send); },
      {[&](const std::string& bytes) { answers = api::load<DriverAnswers>(bytes.data()); }},
      patience);
  const auto& [loader_version, gpu_index, properties, driver, memory] = answers;
  if (loader_version) {
    report.loader = {{"version", api::version_text(*loader_version)}};
  }
  if (gpu_index) {
    report.gpu = {{"index", *gpu_index}};
    report.gpu.update(ui::gpu_to_json(properties));
    report.gpu["driver"] =
        driver ? Json(trimmed(std::string(driver->driverName) + " " + driver->driverInfo)) : Json();
  }
  if (failure) {
    throw Error(*failure);
  }
  for (uint32_t index = 0; index < memory.memoryTypeCount; ++index) {
    const auto [flags, heap] = memory.memoryTypes[index];
    if ((flags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) != 0) {
      report.memory_types.push_back(
          {index, flag_names(flags), heap, memory.memoryHeaps[heap].size});
    }
  }
}

}  // namespace vkreel::self_test
