#include "replay/engine/loader.h"

#include <dlfcn.h>

#include <algorithm>
#include <charconv>
#include <functional>

#include "base/error.h"
#include "gpu_support/device.h"

namespace vkreel::replay {
namespace {

using enum api::Command;

template <typename Item, typename List>
std::vector<Item> collect(List list) {
  uint32_t count = 0;
  list(&count, nullptr);
  std::vector<Item> items(count);
  list(&count, items.data());
  items.resize(std::min<size_t>(count, items.size()));
  return items;
}

int rank(const Gpu& gpu) {
  constexpr std::array kWorstFirst{VK_PHYSICAL_DEVICE_TYPE_OTHER, VK_PHYSICAL_DEVICE_TYPE_CPU,
                                   VK_PHYSICAL_DEVICE_TYPE_VIRTUAL_GPU,
                                   VK_PHYSICAL_DEVICE_TYPE_INTEGRATED_GPU,
                                   VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU};
  return static_cast<int>(std::ranges::find(kWorstFirst, gpu.properties.deviceType) -
                          kWorstFirst.begin());
}

}  // namespace

Loader::Loader() {
  // Never closed: drivers leave threads and exit handlers behind.
  if (void* library = dlopen("libvulkan.so.1", RTLD_NOW | RTLD_LOCAL)) {
    lookup_ = reinterpret_cast<PFN_vkGetInstanceProcAddr>(dlsym(library, "vkGetInstanceProcAddr"));
  }
  if (lookup_ == nullptr) {
    throw Error(
        "the Vulkan loader, libvulkan.so.1, cannot be loaded; on Debian, install libvulkan1");
  }
}

uint32_t Loader::version() const {
  uint32_t version = VK_API_VERSION_1_0;
  if (const auto query = global<PFN_vkEnumerateInstanceVersion>("vkEnumerateInstanceVersion")) {
    query(&version);
  }
  return version;
}

std::vector<VkExtensionProperties> Loader::extensions() const {
  return collect<VkExtensionProperties>(std::bind_front(
      global<PFN_vkEnumerateInstanceExtensionProperties>("vkEnumerateInstanceExtensionProperties"),
      nullptr));
}

bool Loader::has_layer(std::string_view name) const {
  const auto layers = collect<VkLayerProperties>(
      global<PFN_vkEnumerateInstanceLayerProperties>("vkEnumerateInstanceLayerProperties"));
  return std::ranges::any_of(layers, [&](const auto& layer) { return name == layer.layerName; });
}

VkInstance Loader::create_instance(const VkInstanceCreateInfo& info, api::FunctionTable& functions,
                                   const VkAllocationCallbacks* allocator) const {
  VkInstance instance = VK_NULL_HANDLE;
  const VkResult result =
      global<PFN_vkCreateInstance>("vkCreateInstance")(&info, allocator, &instance);
  if (result == VK_ERROR_INCOMPATIBLE_DRIVER) {
    throw Error(
        "no Vulkan driver was found; install one (on Debian, mesa-vulkan-drivers has one that "
        "needs no GPU), and check VK_ICD_FILENAMES and VK_DRIVER_FILES if they are set");
  }
  gpu::require(result, "vkCreateInstance");
  functions.fill([&](const api::CommandInfo& command) {
    return command.level != api::Level::Device ? lookup_(instance, command.name) : nullptr;
  });
  return instance;
}

void Loader::load_device(VkInstance instance, VkDevice device,
                         api::FunctionTable& functions) const {
  const auto lookup =
      reinterpret_cast<PFN_vkGetDeviceProcAddr>(lookup_(instance, "vkGetDeviceProcAddr"));
  functions.fill([&](const api::CommandInfo& command) {
    return command.level == api::Level::Device ? lookup(device, command.name) : nullptr;
  });
  functions.fill_from_aliases();
}

ProbeInstance::ProbeInstance() {
  auto application = api::make<VkApplicationInfo>();
  application.pApplicationName = "vkreel";
  application.apiVersion = loader.version();
  auto info = api::make<VkInstanceCreateInfo>();
  info.pApplicationInfo = &application;
  handle = loader.create_instance(info, functions);
}

ProbeInstance::~ProbeInstance() { functions.call<vkDestroyInstance>(handle, nullptr); }

std::vector<Gpu> list_gpus(VkInstance instance, const api::FunctionTable& functions) {
  std::vector<Gpu> gpus;
  for (VkPhysicalDevice handle :
       functions.enumerate<vkEnumeratePhysicalDevices, VkPhysicalDevice>(instance)) {
    Gpu& gpu = gpus.emplace_back(Gpu{handle, {}});
    functions.call<vkGetPhysicalDeviceProperties>(handle, &gpu.properties);
  }
  return gpus;
}

bool is_same_model(const VkPhysicalDeviceProperties& left,
                   const VkPhysicalDeviceProperties& right) {
  return left.vendorID == right.vendorID && left.deviceID == right.deviceID &&
         std::string_view(left.deviceName) == right.deviceName;
}

const Gpu& choose_gpu(const std::vector<Gpu>& gpus, const std::string& wanted,
                      const VkPhysicalDeviceProperties& recorded) {
  if (gpus.empty()) {
    throw Error("no Vulkan driver offers a device; `vkreel doctor` says more");
  }
  if (wanted.empty()) {
    return *std::ranges::max_element(gpus, {}, [&](const Gpu& gpu) {
      const VkPhysicalDeviceType type = gpu.properties.deviceType;
      return std::tuple(
          type != VK_PHYSICAL_DEVICE_TYPE_CPU && type != VK_PHYSICAL_DEVICE_TYPE_OTHER,
          is_same_model(gpu.properties, recorded), rank(gpu));
    });
  }
  size_t index = 0;
  const char* end = wanted.data() + wanted.size();
  const auto parsed = std::from_chars(wanted.data(), end, index);
  const bool is_index = parsed.ptr == end && parsed.ec == std::errc();
  if (is_index && index < gpus.size()) {
    return gpus[index];
  }
  std::string choices;
  for (size_t i = 0; i < gpus.size(); ++i) {
    // A short number is an index; a longer one may be a model, such as 4090.
    if ((!is_index || wanted.size() > 2) &&
        strcasestr(gpus[i].properties.deviceName, wanted.c_str()) != nullptr) {
      return gpus[i];
    }
    choices += (i > 0 ? "; " : "") + std::to_string(i) + ": " + gpus[i].properties.deviceName;
  }
  throw UsageError("no GPU matches '" + wanted + "'. The choices are " + choices);
}

bool has_extension(std::span<const VkExtensionProperties> extensions, std::string_view name) {
  return std::ranges::any_of(extensions,
                             [&](const auto& each) { return name == each.extensionName; });
}

}  // namespace vkreel::replay
