#include "self_test/workload/loader.h"

#include <dlfcn.h>

#include "samples/support/gpu.h"

#define VULKAN_COMMAND(name) PFN_##name name = nullptr;
#include "vulkan_commands.inc"
#undef VULKAN_COMMAND

namespace workload {

void open_loader() {
  void* library = dlopen("libvulkan.so.1", RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) {
    sample::fail("the Vulkan loader, libvulkan.so.1, cannot be loaded");
  }
#define VULKAN_COMMAND(name) name = reinterpret_cast<PFN_##name>(dlsym(library, #name));
#include "vulkan_commands.inc"
#undef VULKAN_COMMAND
}

}  // namespace workload
