// The system's Vulkan loader, opened on demand: reading and checking a trace work without one.
#pragma once

#include <string>
#include <vector>

#include "trace_format/api/function_table.h"

namespace vkreel::replay {

inline constexpr const char* kValidationLayer = "VK_LAYER_KHRONOS_validation";

struct Gpu {
  VkPhysicalDevice handle;
  VkPhysicalDeviceProperties properties;
};

class Loader {
 public:
  // Throws Error if there is no loader.
  Loader();

  uint32_t version() const;
  std::vector<VkExtensionProperties> extensions() const;
  bool has_layer(std::string_view name) const;

  // Throws Error, with the likely cause.
  VkInstance create_instance(const VkInstanceCreateInfo& info, api::FunctionTable& functions,
                             const VkAllocationCallbacks* allocator = nullptr) const;

  // Fills the function table of a device that has just been created.
  void load_device(VkInstance instance, VkDevice device, api::FunctionTable& functions) const;

 private:
  template <typename Function>
  Function global(const char* name) const {
    return reinterpret_cast<Function>(lookup_(nullptr, name));
  }

  PFN_vkGetInstanceProcAddr lookup_ = nullptr;
};

// An instance for querying GPUs: of the loader's own version, with no extensions.
struct ProbeInstance {
  ProbeInstance();
  ProbeInstance(const ProbeInstance&) = delete;
  ProbeInstance& operator=(const ProbeInstance&) = delete;
  ~ProbeInstance();

  Loader loader;
  api::FunctionTable functions;
  VkInstance handle = VK_NULL_HANDLE;
};

std::vector<Gpu> list_gpus(VkInstance instance, const api::FunctionTable& functions);

bool is_same_model(const VkPhysicalDeviceProperties& left, const VkPhysicalDeviceProperties& right);

// `wanted` is an index or a part of a name. If it is empty, hardware is preferred to software,
// then the recorded model, then the most capable type of GPU. Throws UsageError, listing the
// choices, if nothing matches.
const Gpu& choose_gpu(const std::vector<Gpu>& gpus, const std::string& wanted,
                      const VkPhysicalDeviceProperties& recorded);

bool has_extension(std::span<const VkExtensionProperties> extensions, std::string_view name);

}  // namespace vkreel::replay
