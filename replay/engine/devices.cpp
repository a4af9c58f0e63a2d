#include "replay/engine/devices.h"

#include <fmt/format.h>

#include "replay/engine/destroys.h"
#include "replay/engine/preflight.h"
#include "replay/sync/stalls.h"

namespace vkreel::replay {
namespace {

// Replaces a callback of any type with one that does nothing.
template <typename Result, typename... Parameters>
void silence(Result (*&callback)(Parameters...)) {
  callback = [](Parameters...) { return Result(); };
}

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

// Those of the program's extensions that are offered here. The others are reported as left out.
std::vector<const char*> available_extensions(ReplayState& state, const auto& create_info,
                                              std::span<const VkExtensionProperties> offered) {
  std::vector<const char*> names;
  for (const char* name :
       api::items(create_info.ppEnabledExtensionNames, create_info.enabledExtensionCount)) {
    if (name != nullptr && has_extension(offered, name)) {
      names.push_back(name);
    } else if (name != nullptr) {
      state.note_substitution(std::string(name) + " left out");
    }
  }
  return names;
}

// Points the create info at the plan's features and queues. Returns the plan's extensions.
std::vector<const char*> apply_plan(const portability::DevicePlan& plan, VkDeviceCreateInfo& info,
                                    portability::FeatureChain& features,
                                    std::vector<VkDeviceQueueCreateInfo>& queues) {
  for (const portability::Feature feature : plan.features) {
    features.enable(feature);
  }
  // Only the private data slots are kept: the rest of the chain tunes another driver.
  const auto* slots = api::find_in_chain<VkDevicePrivateDataCreateInfo>(info.pNext);
  info.pNext = features.head.pNext;
  if (slots != nullptr && !plan.missing.of(api::describe<VkDevicePrivateDataCreateInfo>())) {
    edit(slots).pNext = std::exchange(info.pNext, slots);
  }
  info.pEnabledFeatures = &features.head.features;
  queues = plan.queues.create_infos();
  info.queueCreateInfoCount = static_cast<uint32_t>(queues.size());
  info.pQueueCreateInfos = queues.data();
  std::vector<const char*> extensions(plan.extensions.size());
  std::ranges::transform(plan.extensions, extensions.begin(),
                         [](const std::string& name) { return name.c_str(); });
  return extensions;
}

// An extension that this GPU has only in its core may need a newer version than the program's.
void raise_api_version(const ReplayCall& call, ObjectId instance, VkInstanceCreateInfo& info) {
  const auto needed = call.state.survey->instance_versions.find(instance);
  if (needed == call.state.survey->instance_versions.end()) {
    return;
  }
  if (info.pApplicationInfo == nullptr) {
    info.pApplicationInfo = call.arena.copy(api::make<VkApplicationInfo>());
  }
  uint32_t& version = edit(info.pApplicationInfo).apiVersion;
  version = std::max(version, needed->second);
}

void get_mapped_queue(const ReplayCall& call, VkDeviceQueueCreateFlags flags, uint32_t& family,
                      uint32_t& index, const VkQueue* queue) {
  if (call.device->plan != nullptr) {
    const auto location = call.device->plan->queues.queue(flags, family, index);
    family = location.family;
    index = location.index;
  }
  call.execute();
  if (VkQueue found = edit(queue); found != VK_NULL_HANDLE) {
    call.device->queue_families[found] = family;
  }
}

}  // namespace

VkQueue Device::any_queue() {
  if (queue_families.empty()) {
    if (!first_family) {
      throw Error("the device has no queue");
    }
    VkQueue queue = VK_NULL_HANDLE;
    call<vkGetDeviceQueue>(*first_family, 0U, &queue);
    queue_families[queue] = *first_family;
  }
  return queue_families.begin()->first;
}

void Devices::create_instance(const ReplayCall& call) {
  ReplayState& state = call.state;
  auto& create = call.arguments<args::vkCreateInstance>();
  VkInstanceCreateInfo& info = edit(create.pCreateInfo);
  silence_callbacks(info.pNext);
  while (api::remove_link<VkLayerSettingsCreateInfoEXT>(info) != nullptr) {
  }
  api::remove_link<VkDirectDriverLoadingListLUNARG>(info);
  if (state.survey != nullptr) {
    raise_api_version(call, call.id_of(edit(create.pInstance)), info);
  }

  std::vector<const char*> extensions = available_extensions(state, info, loader_.extensions());
  if (info.enabledLayerCount > 0) {
    state.note_substitution("the program's layers left out");
  }
  const bool validate = state.options.validate;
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
      loader_.create_instance(info, instance.functions, call.allocator());
  if (validate) {
    const auto messenger = state.validation.messenger_info();
    instance.functions.call<vkCreateDebugUtilsMessengerEXT>(instance.handle, &messenger, nullptr,
                                                            &instance.validation_messenger);
  }
  if (state.survey == nullptr && !std::exchange(has_compared_gpus_, true)) {
    instance.gpus = list_gpus(instance.handle, instance.functions);
    require_recorded_gpus(state.trace.facts(), instance.gpus, instance.functions,
                          state.options.gpu);
  }
  call.register_outputs();
  call.for_each_output([&](ReplayObject& object) { object.instance = &instance; });
}

void Devices::destroy_instance(const ReplayCall& call) {
  const Instance& instance = *call.instance;
  if (instance.validation_messenger != VK_NULL_HANDLE) {
    instance.functions.call<vkDestroyDebugUtilsMessengerEXT>(
        instance.handle, instance.validation_messenger, nullptr);
  }
  // A device that the program leaked must not be touched again once its instance is gone.
  const auto is_own = [&](const Device& device) { return device.instance == &instance; };
  if (call.state.options.faithful) {
    call.invoke();
    for (Device& device : devices_) {
      device.is_retired |= is_own(device);
    }
  } else if (std::ranges::any_of(devices_, is_own)) {
    call.state.note_substitution("instance kept, as its device was never destroyed");
  } else {
    call.invoke();
    instances_.remove_if([&](const Instance& each) { return &each == &instance; });
  }
}

void Devices::choose_gpus(const ReplayCall& call) {
  Instance& instance = *call.instance;
  if (instance.gpus.empty()) {
    instance.gpus = list_gpus(instance.handle, instance.functions);
  }
  for (const codec::HandleUse& use : call.decoded.handles) {
    if (use.output) {
      const VkPhysicalDeviceProperties properties =
          portability::recorded_gpu_properties(call.state.trace.facts(), use.id).properties;
      const Gpu& gpu = choose_gpu(instance.gpus, call.state.options.gpu, properties);
      api::store(use.location, gpu.handle);
      if (!is_same_model(gpu.properties, properties)) {
        replaced_gpus_.insert(use.id);
      }
    }
  }
  call.register_outputs();
}

bool Devices::skip_other_gpu_query(const ReplayCall& call) const {
  if (call.state.survey == nullptr && !replaced_gpus_.contains(call.dispatch_id())) {
    return false;
  }
  call.state.note_substitution("questions about another GPU left out");
  return true;
}

Device& Devices::create_device(const ReplayCall& call) {
  ReplayState& state = call.state;
  auto& create = call.arguments<args::vkCreateDevice>();
  VkDeviceCreateInfo& info = edit(create.pCreateInfo);
  const api::FunctionTable& vk = call.instance->functions;
  const ObjectId recorded_gpu = call.id_of(create.physicalDevice);
  VkPhysicalDeviceProperties properties{};
  vk.call<vkGetPhysicalDeviceProperties>(create.physicalDevice, &properties);
  state.report.gpu = properties;
  state.report.same_gpu &= !replaced_gpus_.contains(recorded_gpu);

  const portability::DevicePlan* plan = nullptr;
  portability::FeatureChain planned_features;
  std::vector<VkDeviceQueueCreateInfo> planned_queues;
  std::vector<const char*> extensions;
  if (state.survey != nullptr) {
    plan = &state.survey->devices.at(call.id_of(edit(create.pDevice)));
    extensions = apply_plan(*plan, info, planned_features, planned_queues);
    // Vulkan wants the queue families to have been queried, and the program's query is left out.
    portability::gpu_properties_of(vk, create.physicalDevice);
    for (const std::string& change : plan->changes) {
      state.note_substitution(change);
    }
  } else {
    extensions = available_extensions(
        state, info,
        vk.enumerate<vkEnumerateDeviceExtensionProperties, VkExtensionProperties>(
            create.physicalDevice, nullptr));
  }
  silence_callbacks(info.pNext);
  info.enabledLayerCount = 0;
  info.enabledExtensionCount = static_cast<uint32_t>(extensions.size());
  info.ppEnabledExtensionNames = extensions.data();
  const VkResult result = [&] {
    const ValidationErrors::ProgramCall scope(state.validation, call);
    return vk.call<vkCreateDevice>(create.physicalDevice, &info, call.allocator(),
                                   &edit(create.pDevice));
  }();
  if (result == VK_ERROR_FEATURE_NOT_PRESENT && plan == nullptr) {
    throw GpuMismatch("a feature is missing");
  }
  gpu::require(result, "creating the device");

  Device& device = devices_.emplace_back();
  device.plan = plan;
  device.physical_device = create.physicalDevice;
  device.properties = properties;
  device.instance = call.instance;
  device.handle = edit(create.pDevice);
  device.note_create_info(info);
  loader_.load_device(call.instance->handle, device.handle, device.functions);
  vk.call<vkGetPhysicalDeviceMemoryProperties>(create.physicalDevice, &device.memory);
  device.recorded_memory =
      portability::recorded_gpu_properties(state.trace.facts(), recorded_gpu).memory;
  for (const VkDeviceQueueCreateInfo& queues :
       api::items(info.pQueueCreateInfos, info.queueCreateInfoCount)) {
    device.first_family =
        queues.flags == 0 && !device.first_family ? queues.queueFamilyIndex : device.first_family;
  }
  call.register_outputs();
  call.for_each_output([&](ReplayObject& object) { object.device = &device; });
  return device;
}

void Devices::destroy_device(const ReplayCall& call) {
  Device& device = *call.device;
  const bool faithful = call.state.options.faithful;
  const bool is_idle =
      !std::exchange(device.is_retired, true) &&
      (faithful ? !device.in_flight.is_any_running()
                : drain_device(call.state, device, call.state.options.wait_timeout));
  if (!is_idle && !faithful) {
    call.state.note_substitution("device kept, as its work did not finish");
    return;
  }
  if (is_idle) {
    release_all(call);
  }
  call.invoke();
  // A faithful replay passes on later calls too, and their handlers need the Device.
  if (!faithful) {
    devices_.remove_if([&](const Device& each) { return &each == &device; });
  }
}

void get_queue(const ReplayCall& call) {
  if (call.command() == vkGetDeviceQueue) {
    auto& get = call.arguments<args::vkGetDeviceQueue>();
    get_mapped_queue(call, 0, get.queueFamilyIndex, get.queueIndex, get.pQueue);
    return;
  }
  const auto& get = call.arguments<args::vkGetDeviceQueue2>();
  VkDeviceQueueInfo2& info = edit(get.pQueueInfo);
  const VkDeviceQueueCreateFlags flags = info.flags;
  info.flags &= call.device->plan != nullptr ? portability::kKeptQueueFlags : flags;
  get_mapped_queue(call, flags, info.queueFamilyIndex, info.queueIndex, get.pQueue);
}

void silence_messenger(const ReplayCall& call) {
  call.visit<args::vkCreateDebugUtilsMessengerEXT, args::vkCreateDebugReportCallbackEXT>(
      [](const auto& create) { silence_callbacks(create.pCreateInfo); });
}

bool asks_about_layer(const ReplayCall& call) {
  return call.arguments<args::vkEnumerateDeviceExtensionProperties>().pLayerName != nullptr;
}

bool is_debug_annotation(api::Command command) {
  return api::describe(command).is_about(api::Topic::DebugAnnotations);
}

bool skip_absent_debug_call(const ReplayCall& call) {
  const auto& functions =
      call.device != nullptr ? call.device->functions : call.instance->functions;
  if (functions[call.recorded.command] != nullptr) {
    return false;
  }
  call.state.note_substitution("debug calls left out, as nothing here takes them");
  return true;
}

}  // namespace vkreel::replay
