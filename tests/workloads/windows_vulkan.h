// MinGW has no import library for Vulkan.
#pragma once

#include <vulkan/vulkan_core.h>
#include <windows.h>

#define VULKAN(name)            \
  reinterpret_cast<PFN_##name>( \
      reinterpret_cast<void*>(GetProcAddress(LoadLibraryA("vulkan-1"), #name)))
