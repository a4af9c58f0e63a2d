#include "replay/engine/devices.h"

#include <fmt/format.h>

#include "replay/engine/preflight.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
namespace args = api::args;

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

// Keeps in `names` those that are offered, and returns the rest.
template <typename CreateInfo>
std::vector<std::string> split_extensions(const CreateInfo& info,
                                          std::span<const VkExtensionProperties> offered,
                                          std::vector<const char*>& names) {
  std::vector<std::string> missing;
  for (const char* name : api::items(info.ppEnabledExtensionNames, info.enabledExtensionCount)) {
    if (name != nullptr && has_extension(offered, name)) {
      names.push_back(name);
    } else if (name != nullptr) {
      missing.emplace_back(name);
    }
  }
  return missing;
}

// The new lists last as long as this does.
class PlannedDeviceInfo {
 public:
  PlannedDeviceInfo(const portability::DevicePlan& fit, VkDeviceCreateInfo& info)
      : queues_(fit.queues.create_infos()) {
    for (const portability::Feature feature : fit.features) {
      features_.enable(feature);
    }
    for (const std::string& name : fit.extensions) {
      extensions.push_back(name.c_str());
    }
    // Whatever else was in the chain tunes a driver that is not this one.
    const auto* slots = api::find_in_chain<VkDevicePrivateDataCreateInfo>(info.pNext);
    info.pNext = features_.head.pNext;
    if (slots != nullptr && !fit.missing.of(api::describe<VkDevicePrivateDataCreateInfo>())) {
      edit(slots).pNext = std::exchange(info.pNext, slots);
    }
    info.pEnabledFeatures = &features_.head.features;
    info.queueCreateInfoCount = static_cast<uint32_t>(queues_.size());
    info.pQueueCreateInfos = queues_.data();
  }

  std::vector<const char*> extensions;

 private:
  portability::FeatureChain features_;
  std::vector<VkDeviceQueueCreateInfo> queues_;
};

// An extension that the GPU has only in its core may need a newer version than the program's.
void raise_version(const ReplayCall& step, VkInstanceCreateInfo& info) {
  const auto needed = step.state.survey->instance_versions.find(step.decoded.handles.back().id);
  if (needed == step.state.survey->instance_versions.end()) {
    return;
  }
  if (info.pApplicationInfo == nullptr) {
    info.pApplicationInfo = step.arena.copy(api::make<VkApplicationInfo>());
  }
  uint32_t& version = edit(info.pApplicationInfo).apiVersion;
  version = std::max(version, needed->second);
}

bool call_needs_absent_tool(const ReplayCall& step) {
  if (step.instance == nullptr ||
      (step.device != nullptr && step.device->functions[step.recorded.command] != nullptr)) {
    return false;
  }
  const std::string_view name = step.recorded.info().name;
  const bool labels = name.find("DebugMarker") != std::string_view::npos ||
                      name.find("DebugUtils") != std::string_view::npos;
  return (labels && step.device != nullptr) ||
         (step.command() == vkGetPhysicalDeviceToolProperties &&
          step.instance->functions[step.recorded.command] == nullptr);
}

}  // namespace

bool Devices::handle(ReplayCall& step) {
  switch (step.command()) {
    case vkCreateInstance: create_instance(step); return true;
    case vkDestroyInstance: destroy_instance(step); return true;
    case vkEnumeratePhysicalDevices:
    case vkEnumeratePhysicalDeviceGroups: map_physical_devices(step); return true;
    case vkCreateDevice: create_device(step); return true;

    case vkGetDeviceQueue: {
      auto& get = step.arguments<args::vkGetDeviceQueue>();
      get_queue(step, 0, get.queueFamilyIndex, get.queueIndex, get.pQueue);
      return true;
    }
    case vkGetDeviceQueue2: {
      const auto& get = step.arguments<args::vkGetDeviceQueue2>();
      VkDeviceQueueInfo2& info = edit(get.pQueueInfo);
      const VkDeviceQueueCreateFlags flags = info.flags;
      info.flags &= step.device->plan != nullptr ? portability::kKeptQueueFlags : flags;
      get_queue(step, flags, info.queueFamilyIndex, info.queueIndex, get.pQueue);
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
    step.state.note_substitution("debug calls left out, as nothing here takes them");
    return true;
  }
  if (step.recorded.info().level == api::Level::PhysicalDevice &&
      (step.state.survey != nullptr || replaced_gpus_.contains(step.id_at(step.decoded.value)))) {
    step.state.note_substitution("questions about another GPU left out");
    return true;
  }
  return false;
}

void Devices::create_instance(ReplayCall& step) {
  auto& create = step.arguments<args::vkCreateInstance>();
  VkInstanceCreateInfo& info = edit(create.pCreateInfo);
  silence_callbacks(info.pNext);
  while (api::remove_link<VkLayerSettingsCreateInfoEXT>(info) != nullptr) {
  }
  api::remove_link<VkDirectDriverLoadingListLUNARG>(info);
  if (step.state.survey != nullptr) {
    raise_version(step, info);
  }

  std::vector<const char*> extensions;
  for (const std::string& name : split_extensions(info, loader_.extensions(), extensions)) {
    step.state.note_substitution(name + " left out");
  }
  if (info.enabledLayerCount > 0) {
    step.state.note_substitution("the program's layers left out");
  }
  const bool validate = step.state.options.validate;
  if (validate && !loader_.has_layer(kValidationLayer)) {
    throw UsageError(
        fmt::format("--validate needs {}; on Debian, install vulkan-validationlayers. A "
                    "vk_loader_settings.json may also leave it out",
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
    const auto messenger = step.state.validation.messenger_info();
    instance.functions.call<vkCreateDebugUtilsMessengerEXT>(instance.handle, &messenger, nullptr,
                                                            &instance.validation_messenger);
  }
  if (step.state.survey == nullptr && !std::exchange(has_compared_gpus_, true)) {
    instance.gpus = list_gpus(instance.handle, instance.functions);
    require_recorded_gpus(step.state.trace.facts(), instance.gpus, instance.functions,
                          step.state.options.gpu);
  }
  step.instance = &instance;
  step.register_outputs();
}

void Devices::destroy_instance(const ReplayCall& step) {
  const Instance& instance = *step.instance;
  if (instance.validation_messenger != VK_NULL_HANDLE) {
    instance.functions.call<vkDestroyDebugUtilsMessengerEXT>(
        instance.handle, instance.validation_messenger, nullptr);
  }
  // A device that the program leaked must not be touched again once its instance is gone.
  const auto is_own = [&](const Device& device) { return device.instance == &instance; };
  const bool has_device =
      std::ranges::any_of(devices_, is_own) || std::ranges::any_of(retired_, is_own);
  if (has_device && !step.state.options.faithful) {
    step.state.note_substitution("instance kept, as its device was never destroyed");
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

void Devices::map_physical_devices(const ReplayCall& step) {
  Instance& instance = *step.instance;
  if (instance.gpus.empty()) {
    instance.gpus = list_gpus(instance.handle, instance.functions);
  }
  for (const codec::HandleUse& use : step.decoded.handles) {
    if (use.output) {
      const VkPhysicalDeviceProperties properties =
          portability::recorded_gpu_properties(step.state.trace.facts(), use.id).properties;
      const Gpu& gpu = choose_gpu(instance.gpus, step.state.options.gpu, properties);
      api::store(use.location, gpu.handle);
      if (!is_same_model(gpu.properties, properties)) {
        replaced_gpus_.insert(use.id);
      }
    }
  }
  step.register_outputs();
}

void Devices::create_device(ReplayCall& step) {
  auto& create = step.arguments<args::vkCreateDevice>();
  VkDeviceCreateInfo& info = edit(create.pCreateInfo);
  const api::FunctionTable& vk = step.instance->functions;
  const ObjectId recorded_gpu = step.id_at(static_cast<const void*>(&create.physicalDevice));
  ReplayReport& report = step.state.report;
  VkPhysicalDeviceProperties properties{};
  vk.call<vkGetPhysicalDeviceProperties>(create.physicalDevice, &properties);
  report.gpu = properties;
  report.same_gpu &= !replaced_gpus_.contains(recorded_gpu);

  const portability::DevicePlan* fit = nullptr;
  std::optional<PlannedDeviceInfo> fitted;
  std::vector<const char*> extensions;
  if (step.state.survey != nullptr) {
    fit = &step.state.survey->devices.at(step.id_at(static_cast<const void*>(create.pDevice)));
    extensions = fitted.emplace(*fit, info).extensions;
    // Vulkan wants the families to have been asked for, and the program's own question is left out.
    portability::gpu_properties_of(vk, create.physicalDevice);
    for (const std::string& change : fit->changes) {
      step.state.note_substitution(change);
    }
  } else {
    for (const std::string& name :
         split_extensions(info,
                          vk.enumerate<vkEnumerateDeviceExtensionProperties, VkExtensionProperties>(
                              create.physicalDevice, nullptr),
                          extensions)) {
      step.state.note_substitution(name + " left out");
    }
  }
  silence_callbacks(info.pNext);
  info.enabledLayerCount = 0;
  info.enabledExtensionCount = static_cast<uint32_t>(extensions.size());
  info.ppEnabledExtensionNames = extensions.data();
  const VkResult result = [&] {
    const ValidationErrors::ProgramCall scope(step.state.validation, step);
    return vk.call<vkCreateDevice>(create.physicalDevice, &info, step.allocator(),
                                   &edit(create.pDevice));
  }();
  if (result == VK_ERROR_FEATURE_NOT_PRESENT && fit == nullptr) {
    throw GpuMismatch("a feature is missing");
  }
  gpu::require(result, "creating the device");

  Device& device = devices_.emplace_back();
  device.plan = fit;
  device.physical_device = create.physicalDevice;
  device.properties = properties;
  device.instance = step.instance;
  device.handle = edit(create.pDevice);
  device.note_create_info(info);
  loader_.load_device(step.instance->handle, device.handle, device.functions);
  vk.call<vkGetPhysicalDeviceMemoryProperties>(create.physicalDevice, &device.memory);
  device.recorded_memory =
      portability::recorded_gpu_properties(step.state.trace.facts(), recorded_gpu).memory;
  for (const VkDeviceQueueCreateInfo& queues :
       api::items(info.pQueueCreateInfos, info.queueCreateInfoCount)) {
    device.first_family =
        queues.flags == 0 && !device.first_family ? queues.queueFamilyIndex : device.first_family;
  }
  step.device = &device;
  step.register_outputs();
}

bool Devices::is_live(const Device& device) const {
  return std::ranges::any_of(devices_, [&](const Device& each) { return &each == &device; });
}

void Devices::retire(const Device& device, bool is_gone) {
  const auto found = std::ranges::find(devices_, &device, [](const Device& each) { return &each; });
  if (found != devices_.end() && is_gone) {
    devices_.erase(found);
  } else if (found != devices_.end()) {
    retired_.splice(retired_.end(), devices_, found);
  }
}

void Devices::get_queue(const ReplayCall& step, VkDeviceQueueCreateFlags flags, uint32_t& family,
                        uint32_t& index, const VkQueue* queue) {
  if (step.device->plan != nullptr) {
    const portability::QueueMap::QueueLocation place =
        step.device->plan->queues.queue(flags, family, index);
    family = place.family;
    index = place.index;
  }
  step.execute();
  if (VkQueue found = edit(queue); found != VK_NULL_HANDLE) {
    step.device->queue_families[found] = family;
  }
}

}  // namespace vkreel::replay
