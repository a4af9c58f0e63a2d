#pragma once

#include <xcb/xcb.h>

#include "samples/support/gpu.h"

namespace sample {

// An X window of a fixed size.
class Window {
 public:
  Window(const std::string& title, VkExtent2D size);
  Window(const Window&) = delete;
  Window& operator=(const Window&) = delete;
  ~Window();

  // For a Gpu that can present here.
  Options gpu_options() const;

 private:
  xcb_connection_t* connection_;
  xcb_window_t window_ = 0;
};

}  // namespace sample
