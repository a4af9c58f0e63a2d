// vk_loader_settings.json, which vkconfig writes. It decides which layers a program gets and in
// what order, and no environment variable overrides it.
#pragma once

#include <istream>
#include <string>

namespace vkreel::preload {

// The same settings, with this layer first for every program. Throws if they are not JSON.
std::string with_layer_first(std::istream& settings, const std::string& name,
                             const std::string& manifest);

}  // namespace vkreel::preload
