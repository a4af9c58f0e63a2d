// Emulates the window system. A swapchain is a set of plain images, so a replay needs no display,
// and every acquire returns the image that the recording got.
#pragma once

#include "replay/engine/replay_call.h"
#include "replay/present/frame_output.h"

namespace vkreel::replay {

void create_swapchains(const ReplayCall& call);
void get_swapchain_images(const ReplayCall& call);
void acquire_image(const ReplayCall& call);
void present_images(FrameOutput& frames, const ReplayCall& call);

// For images that the program creates itself, and binds to a swapchain's memory.
void create_swapchain_alias(const ReplayCall& call);
void bind_swapchain_aliases(const ReplayCall& call);

// A swapchain's images also have a usage for screenshots, which their views must not inherit.
void restrict_swapchain_view_usage(const ReplayCall& call);

// With no display, its events count as past and there is nothing to sleep for: both signal at once.
void create_display_event_fence(const ReplayCall& call);
void end_latency_sleep(const ReplayCall& call);

// Whether the call is one of the window system's, or names a surface, swapchain or display.
bool concerns_window_system(const ReplayCall& call);
bool may_concern_window_system(api::Command command);

// Returns true for any such call, which the driver must not get.
bool skip_window_system_call(const ReplayCall& call);

}  // namespace vkreel::replay
