// Stands in front of Vulkan's own header, and turns each command into a pointer that open_loader()
// sets. Code that was written for a linked loader then works without one.
#pragma once

#define VK_NO_PROTOTYPES
#include <vulkan/vulkan_core.h>

#define VULKAN_COMMAND(name) extern PFN_##name name;
#include "vulkan_commands.inc"
#undef VULKAN_COMMAND
