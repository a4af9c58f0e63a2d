#include "ui/cli/profile.h"

#include <cstdio>

#include "replay/portability/gpu_capabilities.h"

namespace vkreel::cli {
namespace {

const Json& member(const Json& gpu, const char* key, Json::value_t type) {
  if (!gpu.contains(key) || gpu[key].type() != type) {
    throw Error(std::string("a GPU has no ") + Json(type).type_name() + " '" + key + "'");
  }
  return gpu[key];
}

size_t rank_of(const Json& gpu) {
  constexpr std::array<std::string_view, 4> kBestFirst{"discrete", "integrated", "virtual", "cpu"};
  const auto type = member(gpu, "type", Json::value_t::string).get<std::string>();
  return static_cast<size_t>(std::ranges::find(kBestFirst, type) - kBestFirst.begin());
}

std::vector<double> numbers_of(const Json& value, const std::string& name) {
  std::vector<double> numbers;
  for (const Json& each : value.is_array() && !value.empty() ? value : Json::array({value})) {
    if (!each.is_number()) {
      throw Error("'" + name + "' is not a number");
    }
    numbers.push_back(each.get<double>());
  }
  return numbers;
}

portability::CapabilityNames names_in(const Json& gpu, const char* key) {
  portability::CapabilityNames names;
  for (const Json& entry : member(gpu, key, Json::value_t::array)) {
    const std::string name = entry.is_string() ? entry.get<std::string>() : "";
    if (name.empty() || !std::ranges::all_of(name, [](unsigned char each) {
          return std::isalnum(each) != 0 || each == '_';
        })) {
      throw Error(std::string("'") + key + "' holds " + codec::to_text(entry) +
                  ", which is not a name");
    }
    names.insert(name);
  }
  return names;
}

api::Profile profile_of(const Json& gpu) {
  api::Profile profile;
  const auto version = member(gpu, "api_version", Json::value_t::string).get<std::string>();
  unsigned minor = 0;
  if (std::sscanf(version.c_str(), "1.%2u", &minor) != 1) {
    throw Error("'" + version + "' is not a version of Vulkan");
  }
  profile.version = VK_MAKE_API_VERSION(0, 1, minor, 0);
  profile.names = names_in(gpu, "extensions");
  profile.names.merge(names_in(gpu, "features"));
  if (gpu.contains("shader_properties")) {
    std::ranges::set_difference(
        portability::shader_properties(), names_in(gpu, "shader_properties"),
        std::inserter(profile.missing_properties, profile.missing_properties.end()));
  }

  // Limits and formats that only a newer vkreel knows are ignored: this layer never offers them.
  const Json& limits = member(gpu, "limits", Json::value_t::object);
  for (const api::Field& field : api::describe<VkPhysicalDeviceLimits>().fields) {
    if (limits.contains(field.name)) {
      profile.limits[field.name] = numbers_of(limits[field.name], field.name);
    }
  }
  const Json& formats = member(gpu, "formats", Json::value_t::object);
  for (const api::FormatInfo& info : api::formats) {
    if (const std::string name = api::to_string(info.format); formats.contains(name)) {
      const std::vector<double> flags = numbers_of(formats[name], name);
      if (flags.size() != 3 ||
          std::ranges::any_of(flags, [](double each) { return each < 0 || each > UINT32_MAX; })) {
        throw Error("'" + name + "' does not have three sets of flags");
      }
      profile.formats[info.format] = {static_cast<uint32_t>(flags[0]),
                                      static_cast<uint32_t>(flags[1]),
                                      static_cast<uint32_t>(flags[2])};
    }
  }
  return profile;
}

}  // namespace

Json capabilities_to_json(const jobs::ProbedGpu& gpu) {
  Json limits = Json::object();
  for (const api::Field& field : api::describe<VkPhysicalDeviceLimits>().fields) {
    const Json values =
        codec::array_of(api::limit_values(field, gpu.properties.limits), [&](double value) {
          const bool is_whole = field.kind != api::Kind::Float && value < 0x1p63;
          return is_whole ? Json(static_cast<int64_t>(value)) : Json(value);
        });
    limits[field.name] = values.size() == 1 ? values[0] : values;
  }
  Json formats = Json::object();
  for (const auto& [format, flags] : gpu.formats) {
    formats[api::to_string(format)] = flags;
  }
  return {{"features", gpu.features},
          {"shader_properties", gpu.shader_properties},
          {"limits", limits},
          {"formats", formats}};
}

NamedProfile load_profile(const std::filesystem::path& path) {
  NamedProfile loaded;
  const auto convert = [&](const Json& report) {
    if (!report.contains("gpus") || !report["gpus"].is_array() || report["gpus"].empty()) {
      throw Error("it lists no GPU");
    }
    const Json& gpus = report["gpus"];
    const Json& gpu = *std::min_element(
        gpus.begin(), gpus.end(),
        [](const Json& left, const Json& right) { return rank_of(left) < rank_of(right); });
    loaded = {member(gpu, "name", Json::value_t::string).get<std::string>(), profile_of(gpu)};
  };
  codec::read_json_file(path, "what `vkreel doctor --json` writes", convert, 64 << 20);
  return loaded;
}

}  // namespace vkreel::cli
