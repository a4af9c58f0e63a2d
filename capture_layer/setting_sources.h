// Where a setting can come from, by the conventions that Khronos' layers and vkconfig share.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "trace_format/api/vulkan.h"

namespace vkreel::layer {

// Empty if it is not set, or if the program has privileges that its user lacks.
std::string_view environment_variable(const char* name);

class SettingSources {
 public:
  struct Value {
    std::string text;
    std::string origin;  // Where it was set, for a message.
  };

  explicit SettingSources(const VkInstanceCreateInfo* info);

  // An environment variable overrides vk_layer_settings.txt, which overrides VK_EXT_layer_settings.
  // An empty value counts as none.
  std::optional<Value> find(const std::string& key) const;

 private:
  void read_file();
  void read_chain(const void* link);

  std::map<std::string, Value> values_;
};

}  // namespace vkreel::layer
