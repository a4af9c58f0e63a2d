#include "ui/text/descriptions.h"

#include <fmt/format.h>

#include "base/text.h"

namespace vkreel::ui {

Json gpu_to_json(const VkPhysicalDeviceProperties& properties) {
  constexpr std::array<const char*, 5> kTypes{"other", "integrated", "discrete", "virtual", "cpu"};
  const auto type = static_cast<size_t>(properties.deviceType);
  return {{"name", properties.deviceName},
          {"type", kTypes[type < kTypes.size() ? type : 0]},
          {"api_version", api::version_text(properties.apiVersion)},
          {"driver_version", properties.driverVersion},
          {"vendor_id", properties.vendorID},
          {"device_id", properties.deviceID}};
}

std::string gpu_text(const Json& gpu) {
  return fmt::format("{} ({}, Vulkan {})", gpu["name"].get<std::string>(),
                     gpu["type"].get<std::string>(), gpu["api_version"].get<std::string>());
}

Json allocator_to_json(const fb::Allocator& allocator, lifetime::Symbols& symbols) {
  Json json{{"id", allocator.id()}, {"pUserData", hex(allocator.user_data())}};
  Json names = Json::object();
  const auto fields = api::describe<VkAllocationCallbacks>().fields.subspan(1);
  const auto functions = trace::view(allocator.functions());
  for (size_t i = 0; i < std::min(fields.size(), functions.size()); ++i) {
    json[fields[i].name] = hex(functions[i].address());
    if (functions[i].address() != 0) {
      names[fields[i].name] = symbols.function(functions[i]).text();
    }
  }
  json["symbols"] = names;
  return json;
}

}  // namespace vkreel::ui
