#include "samples/support/window.h"

#include <vulkan/vulkan_xcb.h>

#include <array>

namespace sample {

Window::Window(const std::string& title, VkExtent2D size)
    : connection_(xcb_connect(nullptr, nullptr)) {
  if (xcb_connection_has_error(connection_) != 0) {
    fail("cannot open the X display; without one, run this under xvfb-run");
  }
  const xcb_screen_t& screen = *xcb_setup_roots_iterator(xcb_get_setup(connection_)).data;
  window_ = xcb_generate_id(connection_);
  xcb_create_window(connection_, XCB_COPY_FROM_PARENT, window_, screen.root, 0, 0, size.width,
                    size.height, 0, XCB_WINDOW_CLASS_INPUT_OUTPUT, screen.root_visual, 0, nullptr);
  xcb_change_property(connection_, XCB_PROP_MODE_REPLACE, window_, XCB_ATOM_WM_NAME,
                      XCB_ATOM_STRING, 8, title.size(), title.data());

  // Equal least and greatest sizes keep a window manager from resizing it.
  constexpr uint32_t kHasBothSizes = 0x30;
  const std::array<uint32_t, 18> hints{kHasBothSizes, 0,           0,          0,          0,
                                       size.width,    size.height, size.width, size.height};
  xcb_change_property(connection_, XCB_PROP_MODE_REPLACE, window_, XCB_ATOM_WM_NORMAL_HINTS,
                      XCB_ATOM_WM_SIZE_HINTS, 32, hints.size(), hints.data());
  xcb_map_window(connection_, window_);
  xcb_flush(connection_);
}

Window::~Window() { xcb_disconnect(connection_); }

Options Window::gpu_options() const {
  return {
      .instance_extensions = {VK_KHR_SURFACE_EXTENSION_NAME, VK_KHR_XCB_SURFACE_EXTENSION_NAME},
      .device_extensions = {VK_KHR_SWAPCHAIN_EXTENSION_NAME},
      .create_surface = [this](VkInstance instance) {
        const VkXcbSurfaceCreateInfoKHR info{.sType = VK_STRUCTURE_TYPE_XCB_SURFACE_CREATE_INFO_KHR,
                                             .connection = connection_,
                                             .window = window_};
        VkSurfaceKHR surface = VK_NULL_HANDLE;
        check(vkCreateXcbSurfaceKHR(instance, &info, nullptr, &surface), "vkCreateXcbSurfaceKHR");
        return surface;
      }};
}

}  // namespace sample
