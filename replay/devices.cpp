#include "replay/devices.h"

#include <fmt/format.h>

#include "trace_format/support/text.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
namespace args = api::args;

// Layers supply these, and they change nothing that is drawn.
constexpr std::array<std::string_view, 2> kToolExtensions{VK_EXT_DEBUG_MARKER_EXTENSION_NAME,
                                                          VK_EXT_TOOLING_INFO_EXTENSION_NAME};

// Takes the place of any callback, whatever its parameters.
template <typename Result, typename... Parameters>
void silence(Result (*&callback)(Parameters...)) {
  callback = [](Parameters...) { return Result(); };
}

// The program's callbacks are addresses in a process that is gone.
void silence_callbacks(const void* link) {
  for (; link != nullptr; link = api::next_link(link)) {
    switch (api::structure_type(link)) {
      case VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT:
        silence(edit(static_cast<const VkDebugUtilsMessengerCreateInfoEXT*>(link)).pfnUserCallback);
        break;
      case VK_STRUCTURE_TYPE_DEBUG_REPORT_CALLBACK_CREATE_INFO_EXT:
        silence(edit(static_cast<const VkDebugReportCallbackCreateInfoEXT*>(link)).pfnCallback);
        break;
      case VK_STRUCTURE_TYPE_DEVICE_DEVICE_MEMORY_REPORT_CREATE_INFO_EXT:
        silence(edit(static_cast<const VkDeviceDeviceMemoryReportCreateInfoEXT*>(link))
                    .pfnUserCallback);
        break;
      default: break;
    }
  }
}

VKAPI_ATTR VkBool32 VKAPI_CALL on_validation_error(
    VkDebugUtilsMessageSeverityFlagBitsEXT /*severity*/, VkDebugUtilsMessageTypeFlagsEXT /*types*/,
    const VkDebugUtilsMessengerCallbackDataEXT* data, void* count) {
  ++*static_cast<std::atomic<uint64_t>*>(count);
  fmt::print(stderr, "validation: {}: {}\n",
             printable(data->pMessageIdName != nullptr ? data->pMessageIdName : ""),
             printable(data->pMessage));
  return VK_FALSE;
}

// Keeps in `names` those that are offered, and returns the rest.
template <typename CreateInfo>
std::vector<std::string> split_extensions(const CreateInfo& info,
                                          std::span<const VkExtensionProperties> offered,
                                          std::vector<const char*>& names) {
  std::vector<std::string> missing;
  for (const char* name : api::items(info.ppEnabledExtensionNames, info.enabledExtensionCount)) {
    if (name != nullptr && offers(offered, name)) {
      names.push_back(name);
    } else if (name != nullptr) {
      missing.emplace_back(name);
    }
  }
  return missing;
}

template <typename Plain>
Plain recorded(const State& state, ObjectId physical_device,
               const flatbuffers::Vector<uint8_t>* (fb::PhysicalDevice::*field)() const) {
  const fb::PhysicalDevice* facts =
      trace::find(state.trace.facts().physical_devices, physical_device);
  return trace::unpack<Plain>(facts != nullptr ? (facts->*field)() : nullptr);
}

void require_queues(const Step& step, VkPhysicalDevice gpu, const VkDeviceCreateInfo& info) {
  const auto families =
      step.instance->functions
          .enumerate<vkGetPhysicalDeviceQueueFamilyProperties, VkQueueFamilyProperties>(gpu);
  for (const VkDeviceQueueCreateInfo& queues :
       api::items(info.pQueueCreateInfos, info.queueCreateInfoCount)) {
    if (queues.queueFamilyIndex >= families.size() ||
        queues.queueCount > families[queues.queueFamilyIndex].queueCount) {
      throw Error(fmt::format("{} does not have {} in family {}", step.state.report.gpu,
                              counted(queues.queueCount, "queue"), queues.queueFamilyIndex));
    }
  }
}

bool call_needs_absent_tool(const Step& step) {
  if (step.instance == nullptr ||
      (step.device != nullptr && step.device->functions[step.call.command] != nullptr)) {
    return false;
  }
  const std::string_view name = step.call.info().name;
  const bool labels = name.find("DebugMarker") != std::string_view::npos ||
                      name.find("DebugUtils") != std::string_view::npos;
  return (labels && step.device != nullptr) ||
         (step.command() == vkGetPhysicalDeviceToolProperties &&
          step.instance->functions[step.call.command] == nullptr);
}

}  // namespace

bool Devices::handle(Step& step) {
  switch (step.command()) {
    case vkCreateInstance: create_instance(step); return true;
    case vkDestroyInstance: destroy_instance(step); return true;
    case vkEnumeratePhysicalDevices:
    case vkEnumeratePhysicalDeviceGroups: map_physical_devices(step); return true;
    case vkCreateDevice: create_device(step); return true;

    case vkGetDeviceQueue: {
      const auto& get = step.arguments<args::vkGetDeviceQueue>();
      get_queue(step, get.queueFamilyIndex, get.pQueue);
      return true;
    }
    case vkGetDeviceQueue2: {
      const auto& get = step.arguments<args::vkGetDeviceQueue2>();
      get_queue(step, edit(get.pQueueInfo).queueFamilyIndex, get.pQueue);
      return true;
    }
    case vkCreateDebugUtilsMessengerEXT:
      silence_callbacks(step.arguments<args::vkCreateDebugUtilsMessengerEXT>().pCreateInfo);
      return false;
    case vkCreateDebugReportCallbackEXT:
      silence_callbacks(step.arguments<args::vkCreateDebugReportCallbackEXT>().pCreateInfo);
      return false;
    // The program's own messages would be counted as the validation layer's.
    case vkSubmitDebugUtilsMessageEXT:
    case vkDebugReportMessageEXT: return step.state.options.validate;
    // Its layer may not be here.
    case vkEnumerateDeviceExtensionProperties:
      if (step.arguments<args::vkEnumerateDeviceExtensionProperties>().pLayerName != nullptr) {
        return true;
      }
      break;
    default: break;
  }
  if (call_needs_absent_tool(step)) {
    step.state.substitute("debug calls left out, as nothing here takes them");
    return true;
  }
  if (step.call.info().level == api::Level::PhysicalDevice &&
      stand_ins_.contains(step.id_at(step.decoded.value))) {
    step.state.substitute("questions about another GPU left out");
    return true;
  }
  return false;
}

void Devices::create_instance(Step& step) {
  auto& create = step.arguments<args::vkCreateInstance>();
  VkInstanceCreateInfo& info = edit(create.pCreateInfo);
  silence_callbacks(info.pNext);
  while (remove_link<VkLayerSettingsCreateInfoEXT>(info) != nullptr) {
  }
  remove_link<VkDirectDriverLoadingListLUNARG>(info);

  std::vector<const char*> extensions;
  for (const std::string& name : split_extensions(info, loader_.extensions(), extensions)) {
    step.state.substitute(name + " left out");
  }
  if (info.enabledLayerCount > 0) {
    step.state.substitute("the program's layers left out");
  }
  const bool validate = step.state.options.validate;
  if (validate && !loader_.has_layer(kValidationLayer)) {
    throw UsageError(fmt::format("--validate needs {}; on Debian, install vulkan-validationlayers",
                                 kValidationLayer));
  }
  if (validate) {
    extensions.push_back(VK_EXT_DEBUG_UTILS_EXTENSION_NAME);
  }
  info.enabledLayerCount = validate ? 1 : 0;
  info.ppEnabledLayerNames = &kValidationLayer;
  info.enabledExtensionCount = static_cast<uint32_t>(extensions.size());
  info.ppEnabledExtensionNames = extensions.data();

  Instance& instance = instances_.emplace_back();
  edit(create.pInstance) = instance.handle =
      loader_.create_instance(info, instance.functions, step.allocator());
  if (validate) {
    auto messenger = api::make<VkDebugUtilsMessengerCreateInfoEXT>();
    messenger.messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT;
    messenger.messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT;
    messenger.pfnUserCallback = on_validation_error;
    messenger.pUserData = &validation_errors_;
    instance.functions.call<vkCreateDebugUtilsMessengerEXT>(instance.handle, &messenger, nullptr,
                                                            &instance.validation_messenger);
  }
  step.instance = &instance;
  step.adopt_outputs();
}

void Devices::destroy_instance(const Step& step) {
  const Instance& instance = *step.instance;
  if (instance.validation_messenger != VK_NULL_HANDLE) {
    instance.functions.call<vkDestroyDebugUtilsMessengerEXT>(
        instance.handle, instance.validation_messenger, nullptr);
  }
  // A device that the program leaked must not be touched again once its instance is gone.
  const auto is_own = [&](const Device& device) { return device.instance == &instance; };
  const bool has_device =
      std::ranges::any_of(devices_, is_own) || std::ranges::any_of(abandoned_, is_own);
  if (has_device && !step.state.options.faithful) {
    step.state.substitute("instance kept, as its device was never destroyed");
    return;
  }
  step.invoke();
  for (auto next = devices_.begin(); next != devices_.end();) {
    if (const Device& device = *next++; is_own(device)) {
      retire(device, false);
    }
  }
  if (!step.state.options.faithful) {
    instances_.remove_if([&](const Instance& each) { return &each == &instance; });
  }
}

void Devices::map_physical_devices(const Step& step) {
  Instance& instance = *step.instance;
  if (instance.gpus.empty()) {
    instance.gpus = list_gpus(instance.handle, instance.functions);
  }
  for (const codec::HandleUse& use : step.decoded.handles) {
    if (use.output) {
      const auto properties =
          recorded<VkPhysicalDeviceProperties>(step.state, use.id, &fb::PhysicalDevice::properties);
      const Gpu& gpu = choose_gpu(instance.gpus, step.state.options.gpu, properties);
      api::store(use.location, gpu.handle);
      if (!is_same_model(gpu.properties, properties)) {
        stand_ins_.insert(use.id);
      }
    }
  }
  step.adopt_outputs();
}

void Devices::create_device(Step& step) {
  auto& create = step.arguments<args::vkCreateDevice>();
  VkDeviceCreateInfo& info = edit(create.pCreateInfo);
  const api::FunctionTable& vk = step.instance->functions;
  const ObjectId recorded_gpu = step.id_at(static_cast<const void*>(&create.physicalDevice));
  Report& report = step.state.report;
  VkPhysicalDeviceProperties properties{};
  vk.call<vkGetPhysicalDeviceProperties>(create.physicalDevice, &properties);
  report.gpu = properties.deviceName;
  report.same_gpu &= !stand_ins_.contains(recorded_gpu);

  std::vector<const char*> extensions;
  std::vector<std::string> missing =
      split_extensions(info,
                       vk.enumerate<vkEnumerateDeviceExtensionProperties, VkExtensionProperties>(
                           create.physicalDevice, nullptr),
                       extensions);
  std::erase_if(missing, [](const std::string& name) {
    return std::ranges::count(kToolExtensions, name) > 0;
  });
  if (!missing.empty()) {
    throw Error(fmt::format("{} lacks {}", report.gpu, fmt::join(missing, ", ")));
  }
  require_queues(step, create.physicalDevice, info);
  silence_callbacks(info.pNext);
  info.enabledLayerCount = 0;
  info.enabledExtensionCount = static_cast<uint32_t>(extensions.size());
  info.ppEnabledExtensionNames = extensions.data();
  gpu::require(step.invoke(), "creating the device");

  Device& device = devices_.emplace_back();
  device.instance = step.instance;
  device.handle = edit(create.pDevice);
  loader_.load_device(step.instance->handle, device.handle, device.functions);
  vk.call<vkGetPhysicalDeviceMemoryProperties>(create.physicalDevice, &device.memory);
  device.recorded_memory = recorded<VkPhysicalDeviceMemoryProperties>(
      step.state, recorded_gpu, &fb::PhysicalDevice::memory_properties);
  for (const VkDeviceQueueCreateInfo& queues :
       api::items(info.pQueueCreateInfos, info.queueCreateInfoCount)) {
    device.first_family =
        queues.flags == 0 && !device.first_family ? queues.queueFamilyIndex : device.first_family;
  }
  step.device = &device;
  step.adopt_outputs();
}

bool Devices::is_live(const Device& device) const {
  return std::ranges::any_of(devices_, [&](const Device& each) { return &each == &device; });
}

void Devices::retire(const Device& device, bool is_gone) {
  const auto found = std::ranges::find(devices_, &device, [](const Device& each) { return &each; });
  if (found != devices_.end() && is_gone) {
    devices_.erase(found);
  } else if (found != devices_.end()) {
    abandoned_.splice(abandoned_.end(), devices_, found);
  }
}

void Devices::get_queue(const Step& step, uint32_t family, const VkQueue* queue) {
  step.execute();
  if (VkQueue found = edit(queue); found != VK_NULL_HANDLE) {
    step.device->queue_families[found] = family;
  }
}

}  // namespace vkreel::replay
