#pragma once

namespace workload {

// Must come before any Vulkan call. A command that the loader does not export stays null.
void open_loader();

}  // namespace workload
