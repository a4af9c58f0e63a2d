// What the host copies out of an image is a result of the device, like those in mapped memory.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Makes a vkCopyImageToMemory, and compares each region with the recorded one.
void compare_host_image_copy(const ReplayCall& call);

}  // namespace vkreel::replay
