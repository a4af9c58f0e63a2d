// The layer's place in the loader's chain.
#include <cstdio>
#include <cstdlib>
#include <map>
#include <mutex>

#include "tests/layers/disguise/disguise.h"
#include "tests/layers/disguise/queues.h"
#include "trace_format/api/availability.h"
#include "trace_format/codec/arena.h"

namespace vkreel::test::disguise {
namespace {

// Keyed by the loader's dispatch table, which a handle shares with all of its child objects.
struct Chains {
  std::mutex mutex;
  std::map<const void*, Below> by_table;
};

Chains& chains() {
  static auto* const state = new Chains;
  return *state;
}

Below& add_chain(const void* handle) {
  const std::scoped_lock lock(chains().mutex);
  return chains().by_table[api::load<const void*>(handle)] = {};
}

bool is_too_new(api::Providers providers) {
  return std::ranges::any_of(api::split_names(providers), [](std::string_view name) {
    return name.starts_with("VK_VERSION_1_") &&
           static_cast<uint32_t>(name.back() - '0') > highest_minor_version();
  });
}

VkResult create_instance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* allocator,
                         VkInstance* instance) {
  const auto lookup =
      advance<VkLayerInstanceCreateInfo>(info, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO)
          .pfnNextGetInstanceProcAddr;
  const VkResult result = reinterpret_cast<PFN_vkCreateInstance>(
      lookup(nullptr, "vkCreateInstance"))(info, allocator, instance);
  if (result == VK_SUCCESS) {
    Below& chain = add_chain(*instance);
    chain.instance_lookup = lookup;
    chain.functions.fill([&](const api::CommandInfo& command) {
      return command.level == api::Level::PhysicalDevice ? lookup(*instance, command.name)
                                                         : nullptr;
    });
  }
  return result;
}

bool enables(const VkDeviceCreateInfo& info, std::string_view feature) {
  bool found = false;
  api::for_each_enabled_feature(info, [&](const api::StructInfo&, const api::Field& field) {
    found |= field.name == feature;
  });
  return found;
}

// The program's chain may be read-only, so the driver gets a copy. That leaves out any struct that
// is newer than the registry.
const void* without_added_features(const void* chain, codec::Arena& arena) {
  VkBaseInStructure head{};
  void* last = &head;
  for (const void* link = chain; link != nullptr; link = api::next_link(link)) {
    const VkStructureType type = api::structure_type(link);
    const api::StructInfo* known = api::find_struct(type);
    if (known != nullptr || type == VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO) {
      const size_t size = known != nullptr ? known->size : sizeof(VkLayerDeviceCreateInfo);
      void* copy = std::memcpy(arena.allocate(1, size), link, size);
      api::set_next_link(std::exchange(last, copy), copy);
    }
  }
  api::set_next_link(last, nullptr);
  api::for_each_feature(head.pNext,
                        [](const api::StructInfo&, const api::Field& field, VkBool32& value) {
                          value = is_added(field.name) ? VK_FALSE : value;
                        });
  return head.pNext;
}

std::vector<const char*> extensions_for_driver(const VkDeviceCreateInfo& info) {
  // The driver imports the pages that the layer has placed, as host pointers.
  std::vector<const char*> names{VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME};
  for (const char* name : api::items(info.ppEnabledExtensionNames, info.enabledExtensionCount)) {
    insist(!is_hidden(name), "enabled extensions are offered");
    if (!is_added(name) && name != std::string_view(names.front())) {
      names.push_back(name);
    }
  }
  return names;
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
  const auto lookup =
      advance<VkLayerDeviceCreateInfo>(info, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO)
          .pfnNextGetDeviceProcAddr;

  constexpr float kPriority = 1;
  const VkDeviceQueueCreateInfo queue{
      VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, nullptr, 0, 0, 1, &kPriority};
  const std::vector<const char*> extensions = extensions_for_driver(*info);
  codec::Arena arena;
  VkDeviceCreateInfo real = *info;
  real.pNext = without_added_features(info->pNext, arena);
  real.queueCreateInfoCount = 1;
  real.pQueueCreateInfos = &queue;
  real.enabledExtensionCount = static_cast<uint32_t>(extensions.size());
  real.ppEnabledExtensionNames = extensions.data();
  const VkResult result = next<vkCreateDevice>(gpu, &real, allocator, device);
  if (result == VK_SUCCESS) {
    Below& chain = add_chain(*device);
    chain.device_lookup = lookup;
    chain.functions.fill([&](const api::CommandInfo& command) {
      return command.level == api::Level::Device ? lookup(*device, command.name) : nullptr;
    });
    chain.has_sparse_binding = enables(*info, "sparseBinding");
    chain.has_capture_replay = enables(*info, "bufferDeviceAddressCaptureReplay");
    start_queues(gpu, *device, *info);
  }
  return result;
}

void destroy_device(VkDevice device, const VkAllocationCallbacks* allocator) {
  if (device == VK_NULL_HANDLE) {
    return;
  }
  stop_queues(device);
  forget_samplers(device);
  forget_resources(device);
  forget_allocations(device);
  next<vkDestroyDevice>(device, allocator);
}

PFN_vkVoidFunction own_function(api::Command command) {
  for (const auto part :
       {memory_function, modifier_function, property_function, queue_function, resource_function,
        sampler_function, sparse_function, swapchain_function}) {
    if (const PFN_vkVoidFunction function = part(command)) {
      return function;
    }
  }
  return command == vkDestroyDevice ? erased(destroy_device) : nullptr;
}

PFN_vkVoidFunction choose(const char* name, PFN_vkVoidFunction next_function) {
  const std::optional<api::Command> command = api::find_command(name);
  const bool is_of_added_extension =
      ((command == vkMapMemory2KHR || command == vkUnmapMemory2KHR) &&
       has(Trait::PlacedMappings)) ||
      (command == vkGetImageDrmFormatModifierPropertiesEXT && has(Trait::DrmModifiers));
  if (!command || (next_function == nullptr && !is_of_added_extension)) {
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
  return choose(name, below(device).device_lookup(device, name));
}

PFN_vkVoidFunction instance_lookup(VkInstance instance, const char* name) {
  return instance == VK_NULL_HANDLE ? nullptr
                                    : choose(name, below(instance).instance_lookup(instance, name));
}

}  // namespace

Below& below(const void* handle) {
  const std::scoped_lock lock(chains().mutex);
  const auto found = chains().by_table.find(api::load<const void*>(handle));
  insist(found != chains().by_table.end(), "a dispatchable handle has the loader's data");
  return found->second;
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

const vkreel::test::Layer vkreel::test::kLayer{disguise::create_instance, disguise::create_device,
                                               disguise::instance_lookup, disguise::device_lookup};
