// What the host copies out of an image is a result of the device, like those in mapped memory.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

// Compares each region with the recorded one. Returns whether it has dealt with the call.
bool handle_download(const ReplayCall& step);

}  // namespace vkreel::replay
