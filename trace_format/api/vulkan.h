// Vulkan with every Linux window system, without those systems' headers: only pointers and
// integers of theirs appear in the API, and Xlib's macros would leak into everything.
#pragma once

#include <vulkan/vulkan_core.h>

// NOLINTBEGIN(*-naming)
using Display = struct _XDisplay;
using RROutput = unsigned long;
using VisualID = unsigned long;
using Window = unsigned long;
using xcb_visualid_t = uint32_t;
using xcb_window_t = uint32_t;
struct wl_display;
struct wl_surface;
struct xcb_connection_t;
// NOLINTEND(*-naming)

#include <vulkan/vulkan_beta.h>
#include <vulkan/vulkan_wayland.h>
#include <vulkan/vulkan_xcb.h>
#include <vulkan/vulkan_xlib.h>
#include <vulkan/vulkan_xlib_xrandr.h>
