// What the disguised GPU says of itself.
#include <cstdio>
#include <cstdlib>
#include <map>
#include <mutex>

#include "tests/layers/disguise/disguise.h"
#include "trace_format/api/availability.h"

namespace vkreel::test::disguise {
namespace {

constexpr VkMemoryPropertyFlags kLocal = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
constexpr VkMemoryPropertyFlags kCoherent =
    VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
constexpr VkMemoryPropertyFlags kCached =
    VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT;
constexpr VkQueueFlags kCopies = VK_QUEUE_TRANSFER_BIT;
constexpr VkQueueFlags kComputes = kCopies | VK_QUEUE_COMPUTE_BIT;
constexpr VkQueueFlags kDraws = kComputes | VK_QUEUE_GRAPHICS_BIT;
constexpr std::array<VkMemoryHeap, 3> kHeaps{
    {{uint64_t{4} << 30, VK_MEMORY_HEAP_DEVICE_LOCAL_BIT},
     {uint64_t{8} << 30, 0},
     {uint64_t{256} << 20, VK_MEMORY_HEAP_DEVICE_LOCAL_BIT}}};

Look look_named(std::string_view name) {
  if (name == "wide") {
    return {
        "wide disguise",
        {{kCopies, 2, 64, {1, 1, 1}}, {kComputes, 2, 64, {1, 1, 1}}, {kDraws, 4, 64, {1, 1, 1}}},
        {{0, 1},
         {0, 1},
         {kLocal, 0},
         {kLocal, 0},
         {kCached, 1},
         {kCoherent, 1},
         {kCoherent | kCached, 1},
         {kLocal | kCoherent, 2}},
        0b11111010,
        0b00000101,
        256,
        65536,
        1024,
        64,
        256,
        0};
  }
  if (name == "narrow") {
    return {"narrow disguise",
            {{kDraws, 1, 64, {1, 1, 1}}, {kCopies, 1, 64, {1, 1, 1}}},
            {{kCoherent, 1}, {kLocal, 0}, {kCached, 1}},
            0b111,
            0b010,
            4096,
            4096,
            65536,
            256,
            1536,
            512,
            false};
  }
  insist(name == "subtle", "DISGUISE is wide, narrow or subtle");
  return {.buffer_alignment = 1024, .image_alignment = 8192, .pitch_alignment = 768};
}

bool is_hidden(std::string_view name) {
  const auto hidden = api::split_names(variable("DISGUISE_HIDE"));
  const auto promotion = std::ranges::find(api::promotions, name, &api::Promotion::extension);
  const bool is_promoted = promotion != api::promotions.end() &&
                           std::string_view(promotion->successor).starts_with("VK_VERSION") &&
                           std::string_view(promotion->successor) <= "VK_VERSION_1_3";
  return std::ranges::count(hidden, name) > 0 ||
         (is_promoted && std::ranges::count(hidden, "promoted") > 0);
}

uint32_t highest_minor_version() {
  const std::string_view version = variable("DISGUISE_VERSION");
  return version.empty() ? 9 : version.back() - '0';
}

bool is_too_new(api::Providers providers) {
  return std::ranges::any_of(api::split_names(providers), [](std::string_view name) {
    return name.starts_with("VK_VERSION_1_") &&
           static_cast<uint32_t>(name.back() - '0') > highest_minor_version();
  });
}

template <typename Item, typename Fill>
VkResult answer(size_t total, uint32_t* count, Item* items, Fill fill) {
  *count = static_cast<uint32_t>(items != nullptr ? std::min<size_t>(*count, total) : total);
  for (uint32_t i = 0; items != nullptr && i < *count; ++i) {
    fill(items[i], i);
  }
  return *count < total ? VK_INCOMPLETE : VK_SUCCESS;
}

VkResult list_extensions(VkPhysicalDevice gpu, const char* layer, uint32_t* count,
                         VkExtensionProperties* into) {
  auto all =
      below()
          .instance_functions
          .enumerate<vkEnumerateDeviceExtensionProperties, VkExtensionProperties>(gpu, layer);
  std::erase_if(all, [](const auto& each) { return is_hidden(each.extensionName); });
  return answer(all.size(), count, into, [&](auto& item, uint32_t i) { item = all[i]; });
}

void hide_feature(const api::StructInfo& /*type*/, const api::Field& field, VkBool32& value) {
  value = is_hidden(field.name) ? VK_FALSE : value;
}

void get_features(VkPhysicalDevice gpu, VkPhysicalDeviceFeatures* features) {
  next<vkGetPhysicalDeviceFeatures>(gpu, features);
  api::for_each_feature_of(api::describe<VkPhysicalDeviceFeatures>(), features, hide_feature);
}

void get_features2(VkPhysicalDevice gpu, VkPhysicalDeviceFeatures2* features) {
  next<vkGetPhysicalDeviceFeatures2>(gpu, features);
  api::for_each_feature(features, hide_feature);
}

void get_properties(VkPhysicalDevice gpu, VkPhysicalDeviceProperties* properties) {
  next<vkGetPhysicalDeviceProperties>(gpu, properties);
  properties->apiVersion =
      std::min(properties->apiVersion, VK_MAKE_API_VERSION(0, 1, highest_minor_version(), 999));
  if (look().name != nullptr) {
    const std::string name = std::string(properties->deviceName) + " in a " + look().name;
    std::snprintf(properties->deviceName, sizeof properties->deviceName, "%s", name.c_str());
    properties->deviceType = VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU;
    properties->limits.bufferImageGranularity = look().granularity;
    properties->limits.nonCoherentAtomSize = look().atom;
  }
}

void get_properties2(VkPhysicalDevice gpu, VkPhysicalDeviceProperties2* properties) {
  next<vkGetPhysicalDeviceProperties2>(gpu, properties);
  get_properties(gpu, &properties->properties);
}

void get_memory(VkPhysicalDevice /*gpu*/, VkPhysicalDeviceMemoryProperties* memory) {
  *memory = {.memoryTypeCount = static_cast<uint32_t>(look().types.size()),
             .memoryHeapCount = kHeaps.size()};
  std::ranges::copy(look().types, memory->memoryTypes);
  std::ranges::copy(kHeaps, memory->memoryHeaps);
}

void get_memory2(VkPhysicalDevice gpu, VkPhysicalDeviceMemoryProperties2* memory) {
  get_memory(gpu, &memory->memoryProperties);
}

void get_families(VkPhysicalDevice /*gpu*/, uint32_t* count, VkQueueFamilyProperties* into) {
  answer(look().families.size(), count, into,
         [](auto& item, uint32_t i) { item = look().families[i]; });
}

void get_families2(VkPhysicalDevice /*gpu*/, uint32_t* count, VkQueueFamilyProperties2* into) {
  answer(look().families.size(), count, into,
         [](auto& item, uint32_t i) { item.queueFamilyProperties = look().families[i]; });
}

VkResult get_surface_support(VkPhysicalDevice gpu, uint32_t family, VkSurfaceKHR surface,
                             VkBool32* supported) {
  const VkResult result = next<vkGetPhysicalDeviceSurfaceSupportKHR>(gpu, 0U, surface, supported);
  *supported &= look().families.at(family).queueFlags == kDraws ? VK_TRUE : VK_FALSE;
  return result;
}

void get_format(VkPhysicalDevice gpu, VkFormat format, VkFormatProperties* properties) {
  next<vkGetPhysicalDeviceFormatProperties>(gpu, format, properties);
  if (!look().has_24_bit_depth &&
      (format == VK_FORMAT_D24_UNORM_S8_UINT || format == VK_FORMAT_X8_D24_UNORM_PACK32)) {
    *properties = {};
  }
}

void get_format2(VkPhysicalDevice gpu, VkFormat format, VkFormatProperties2* properties) {
  next<vkGetPhysicalDeviceFormatProperties2>(gpu, format, properties);
  get_format(gpu, format, &properties->formatProperties);
}

// Vulkan lets a driver give equal objects one handle.
struct Samplers {
  std::mutex mutex;
  std::map<std::string, std::pair<VkSampler, int>> by_state;
};

Samplers& samplers() {
  static auto* const state = new Samplers;
  return *state;
}

VkResult create_sampler(VkDevice device, const VkSamplerCreateInfo* info,
                        const VkAllocationCallbacks* /*allocator*/, VkSampler* sampler) {
  if (info->pNext != nullptr) {
    return next<vkCreateSampler>(device, info, nullptr, sampler);
  }
  const std::scoped_lock lock(samplers().mutex);
  auto& [shared, users] = samplers().by_state[{reinterpret_cast<const char*>(&info->flags),
                                               reinterpret_cast<const char*>(info + 1)}];
  const VkResult result =
      users++ == 0 ? next<vkCreateSampler>(device, info, nullptr, &shared) : VK_SUCCESS;
  *sampler = shared;
  return result;
}

void destroy_sampler(VkDevice device, VkSampler sampler,
                     const VkAllocationCallbacks* /*allocator*/) {
  const std::scoped_lock lock(samplers().mutex);
  for (auto& [state, entry] : samplers().by_state) {
    if (entry.first == sampler && entry.second > 0 && --entry.second > 0) {
      return;
    }
  }
  next<vkDestroySampler>(device, sampler, nullptr);
}

VkResult create_instance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* allocator,
                         VkInstance* instance) {
  const auto lookup =
      advance<VkLayerInstanceCreateInfo>(info, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO)
          .pfnNextGetInstanceProcAddr;
  const VkResult result = reinterpret_cast<PFN_vkCreateInstance>(
      lookup(nullptr, "vkCreateInstance"))(info, allocator, instance);
  if (result == VK_SUCCESS) {
    below().instance_lookup = lookup;
    below().instance = *instance;
    below().instance_functions.fill([&](const api::CommandInfo& command) {
      return command.level == api::Level::PhysicalDevice ? lookup(*instance, command.name)
                                                         : nullptr;
    });
  }
  return result;
}

VkResult create_device(VkPhysicalDevice gpu, const VkDeviceCreateInfo* info,
                       const VkAllocationCallbacks* allocator, VkDevice* device) {
  bool has_features = true;
  api::for_each_enabled_feature(*info, [&](const api::StructInfo& type, const api::Field& field) {
    has_features &= !is_hidden(field.name);
    insist(!std::string_view(type.name).starts_with("VkPhysicalDeviceVulkan1") ||
               !is_too_new(api::struct_providers[api::id_of(type)]),
           "features are of the device's version");
  });
  if (!has_features) {
    return VK_ERROR_FEATURE_NOT_PRESENT;
  }
  for (const char* name : api::items(info->ppEnabledExtensionNames, info->enabledExtensionCount)) {
    insist(!is_hidden(name), "enabled extensions are offered");
  }
  below().device_lookup =
      advance<VkLayerDeviceCreateInfo>(info, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO)
          .pfnNextGetDeviceProcAddr;
  constexpr float kPriority = 1;
  const VkDeviceQueueCreateInfo queue{
      VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, 0, 0, 1, &kPriority};
  VkDeviceCreateInfo real = *info;
  real.queueCreateInfoCount = 1;
  real.pQueueCreateInfos = &queue;
  const VkResult result = next<vkCreateDevice>(gpu, &real, allocator, device);
  if (result == VK_SUCCESS) {
    below().device = *device;
    below().functions.fill([&](const api::CommandInfo& command) {
      return command.level == api::Level::Device ? below().device_lookup(*device, command.name)
                                                 : nullptr;
    });
    samplers().by_state.clear();
    start_queues(*info);
  }
  return result;
}

void destroy_device(VkDevice device, const VkAllocationCallbacks* allocator) {
  stop_queues();
  next<vkDestroyDevice>(device, allocator);
}

PFN_vkVoidFunction own_function(api::Command command) {
  const bool has_looks = look().name != nullptr;
  switch (command) {
    case vkCreateDevice: return erased(create_device);
    case vkCreateSampler: return erased(create_sampler);
    case vkDestroyDevice: return erased(destroy_device);
    case vkDestroySampler: return erased(destroy_sampler);
    case vkEnumerateDeviceExtensionProperties: return erased(list_extensions);
    case vkGetPhysicalDeviceFeatures: return erased(get_features);
    case vkGetPhysicalDeviceFeatures2: return erased(get_features2);
    case vkGetPhysicalDeviceFormatProperties: return erased(get_format);
    case vkGetPhysicalDeviceFormatProperties2: return erased(get_format2);
    case vkGetPhysicalDeviceProperties: return erased(get_properties);
    case vkGetPhysicalDeviceProperties2: return erased(get_properties2);
    case vkGetPhysicalDeviceMemoryProperties: return has_looks ? erased(get_memory) : nullptr;
    case vkGetPhysicalDeviceMemoryProperties2: return has_looks ? erased(get_memory2) : nullptr;
    case vkGetPhysicalDeviceQueueFamilyProperties:
      return has_looks ? erased(get_families) : nullptr;
    case vkGetPhysicalDeviceQueueFamilyProperties2:
      return has_looks ? erased(get_families2) : nullptr;
    case vkGetPhysicalDeviceSurfaceSupportKHR:
      return has_looks ? erased(get_surface_support) : nullptr;
    case vkGetPhysicalDeviceWaylandPresentationSupportKHR:
    case vkGetPhysicalDeviceXcbPresentationSupportKHR:
    case vkGetPhysicalDeviceXlibPresentationSupportKHR:
      return has_looks ? erased(+[](VkPhysicalDevice, uint32_t family) -> VkBool32 {
        return look().families.at(family).queueFlags == kDraws ? VK_TRUE : VK_FALSE;
      })
                       : nullptr;
    default: break;
  }
  for (const auto part : {memory_function, queue_function, swapchain_function}) {
    if (const PFN_vkVoidFunction function = part(command)) {
      return function;
    }
  }
  return nullptr;
}

PFN_vkVoidFunction choose(const char* name, PFN_vkVoidFunction next_function) {
  const std::optional<api::Command> command = api::find_command(name);
  if (!command || next_function == nullptr) {
    return next_function;
  }
  const api::Command core = api::describe(*command).canonical;
  if (core == *command && is_too_new(api::command_providers[static_cast<size_t>(core)])) {
    return nullptr;
  }
  const PFN_vkVoidFunction own = own_function(core);
  return own != nullptr ? own : next_function;
}

PFN_vkVoidFunction device_lookup(VkDevice device, const char* name) {
  return name == std::string_view("vkGetDeviceProcAddr")
             ? erased(device_lookup)
             : choose(name, below().device_lookup(device, name));
}

PFN_vkVoidFunction instance_lookup(VkInstance instance, const char* name) {
  const std::string_view wanted = name;
  return wanted == "vkGetInstanceProcAddr" ? erased(instance_lookup)
         : wanted == "vkCreateInstance"    ? erased(create_instance)
         : wanted == "vkCreateDevice"      ? erased(create_device)
                                           : choose(name, below().instance_lookup(instance, name));
}

}  // namespace

const Look& look() {
  static const auto* const chosen = new Look(look_named(variable("DISGUISE")));
  return *chosen;
}

Below& below() {
  static Below state;
  return state;
}

void insist(bool condition, const char* rule) {
  if (!condition) {
    std::fprintf(stderr, "disguise: this GPU needs that %s\n", rule);
    std::abort();
  }
}

std::string_view variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

}  // namespace vkreel::test::disguise

extern "C" [[gnu::visibility("default")]] VkResult vkNegotiateLoaderLayerInterfaceVersion(
    VkNegotiateLayerInterface* pVersionStruct) {  // NOLINT(*-naming)
  pVersionStruct->pfnGetInstanceProcAddr = vkreel::test::disguise::instance_lookup;
  pVersionStruct->pfnGetDeviceProcAddr = vkreel::test::disguise::device_lookup;
  return VK_SUCCESS;
}
