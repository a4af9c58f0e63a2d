#include "capture_layer/other_layers.h"

#include <dlfcn.h>

#include <atomic>

#include "capture_layer/settings.h"
#include "trace_format/container/launch.h"

namespace vkreel::layer {
namespace {

std::string_view library_path_of(const void* code) {
  Dl_info found{};
  return dladdr(code, &found) != 0 && found.dli_fname != nullptr ? found.dli_fname : "";
}

// The last link of the chain leads back into the loader.
const void* code_of_loader(const VkInstanceCreateInfo& info) {
  const auto* chain = find_loader_link<VkLayerInstanceCreateInfo>(
      info.pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO, VK_LAYER_LINK_INFO);
  const VkLayerInstanceLink* link = chain != nullptr ? chain->u.pLayerInfo : nullptr;
  while (link != nullptr && link->pNext != nullptr) {
    link = link->pNext;
  }
  return link != nullptr ? reinterpret_cast<const void*>(link->pfnNextGetInstanceProcAddr)
                         : nullptr;
}

}  // namespace

bool is_capture_layer(PFN_vkGetInstanceProcAddr function) {
  const std::string_view library = library_path_of(reinterpret_cast<const void*>(function));
  return library.ends_with("libVkLayer_vkreel_capture.so") ||
         library == library_path_of(reinterpret_cast<const void*>(is_capture_layer));
}

void report_layer_above(const VkInstanceCreateInfo& info, const void* caller) noexcept {
  static constinit std::atomic<bool> has_told{false};
  const std::string_view above = library_path_of(caller);
  if (environment_variable(trace::kLaunchVariable).empty() ||
      above == library_path_of(code_of_loader(info)) || has_told.exchange(true)) {
    return;
  }
  try {
    const bool is_preloaded =
        environment_variable("LD_PRELOAD").find(trace::kPreloadLibrary) != std::string_view::npos;
    print_message(
        "the layer " + std::string(above) + " is above vkreel's, so the trace has its calls too; " +
        (!environment_variable(trace::kDisableVariable).empty() ? "unset VKREEL_DISABLE"
         : is_preloaded                                         ? "switch that layer off"
                        : "record with VKREEL_PRELOAD=1, and let the program keep LD_PRELOAD"));
  } catch (const std::exception&) {
    return;  // Out of memory.
  }
}

}  // namespace vkreel::layer
