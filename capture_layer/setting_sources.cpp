#include "capture_layer/setting_sources.h"

#include <sys/auxv.h>

#include "base/error.h"
#include "base/text.h"
#include "base/text_file.h"
#include "capture_layer/settings.h"
#include "trace_format/api/access.h"
#include "trace_format/container/launch.h"

namespace vkreel::layer {
namespace {

constexpr std::string_view kSettingsFile = "vk_layer_settings.txt";
constexpr std::string_view kFilePrefix = "vkreel_capture.";

constexpr std::array<std::string_view, 7> kSettingKeys{
    "output",         "stacks",         "screenshots", "watch_memory",
    "keep_addresses", "keep_arguments", "last_frame"};

// The convention's shortest prefix, VK_, is left out: VK_OUTPUT could be meant for anything.
constexpr std::array kVariablePrefixes{"VKREEL_", "VK_VKREEL_CAPTURE_", "VK_CAPTURE_"};

// Tells the user about an unknown key.
bool is_setting(const std::string& key, const std::string& place) {
  const bool is_known = std::ranges::count(kSettingKeys, key) != 0;
  if (!is_known) {
    print_message(place + "there is no such setting; " + suggestion(key, kSettingKeys));
  }
  return is_known;
}

// Only one file is read, and vkconfig's comes first.
std::filesystem::path find_settings_file() {
  using Path = std::filesystem::path;
  const Path home = environment_variable("HOME");
  Path data = environment_variable("XDG_DATA_HOME");
  data = data.empty() && !home.empty() ? home / ".local/share" : data;
  const Path named = environment_variable("VK_LAYER_SETTINGS_PATH");
  std::error_code ignored;
  for (const Path& path : {data.empty() ? data : data / "vulkan/settings.d" / kSettingsFile,
                           std::filesystem::exists(named, ignored) ? named : "."}) {
    if (Path file = std::filesystem::is_directory(path, ignored) ? path / kSettingsFile : path;
        std::filesystem::is_regular_file(file, ignored)) {
      return file;
    }
  }
  return {};
}

// Several values are joined with commas.
std::string setting_text(const VkLayerSettingEXT& setting) {
  std::string text;
  const auto add_all = [&]<typename T>(const T* values) {
    for (const T value : api::items(values, setting.valueCount)) {
      text += text.empty() ? "" : ",";
      if constexpr (std::is_pointer_v<T>) {
        text += value != nullptr ? value : "";
      } else {
        text += std::to_string(value);
      }
    }
  };
  switch (setting.type) {
    case VK_LAYER_SETTING_TYPE_STRING_EXT:
      add_all(static_cast<const char* const*>(setting.pValues));
      break;
    case VK_LAYER_SETTING_TYPE_BOOL32_EXT:
    case VK_LAYER_SETTING_TYPE_UINT32_EXT:
      add_all(static_cast<const uint32_t*>(setting.pValues));
      break;
    case VK_LAYER_SETTING_TYPE_INT32_EXT:
      add_all(static_cast<const int32_t*>(setting.pValues));
      break;
    case VK_LAYER_SETTING_TYPE_INT64_EXT:
    case VK_LAYER_SETTING_TYPE_UINT64_EXT:
      add_all(static_cast<const int64_t*>(setting.pValues));
      break;
    default:
      print_message(std::string("the layer setting ") + setting.pSettingName + " takes no float");
  }
  return text;
}

}  // namespace

std::string_view environment_variable(const char* name) {
  const char* value = secure_getenv(name);
  return value != nullptr ? value : "";
}

SettingSources::SettingSources(const VkInstanceCreateInfo* info) {
  try {
    if (getauxval(AT_SECURE) == 0) {
      read_file();
    }
  } catch (const Error& error) {
    print_message(std::string(error.what()) + "; the file is ignored");
  }
  read_chain(info != nullptr ? info->pNext : nullptr);
}

void SettingSources::read_file() {
  const std::filesystem::path path = find_settings_file();
  const std::string text = path.empty() ? "" : read_text_file(path);
  std::string_view rest = text;
  for (size_t number = 1; !rest.empty(); ++number) {
    std::string_view line = take_line(rest);
    line = trimmed(line.substr(0, line.find('#')));
    const size_t equals = line.find('=');
    if (!line.starts_with(kFilePrefix) || equals == std::string_view::npos) {
      continue;
    }
    const std::string key(trimmed(line.substr(0, equals)).substr(kFilePrefix.size()));
    std::string_view value = trimmed(line.substr(equals + 1));
    if (value.size() > 1 && value.starts_with('"') && value.ends_with('"')) {
      value = value.substr(1, value.size() - 2);
    }
    const std::string place = path.string() + ":" + std::to_string(number) + ": ";
    // The last line for a key counts, even one with no value.
    values_.erase(key);
    if (is_setting(key, place) && !value.empty()) {
      values_[key] = {std::string(value), place + key};
    }
  }
}

void SettingSources::read_chain(const void* link) {
  while (const auto* list = api::find_in_chain<VkLayerSettingsCreateInfoEXT>(link)) {
    for (const VkLayerSettingEXT& setting : api::items(list->pSettings, list->settingCount)) {
      if (setting.pLayerName == nullptr || setting.pSettingName == nullptr ||
          std::string_view(setting.pLayerName) != trace::kLayerName) {
        continue;
      }
      const std::string key = setting.pSettingName;
      const std::string origin = "the layer setting " + key;
      if (const std::string text = setting_text(setting);
          is_setting(key, origin + ": ") && !text.empty()) {
        values_.try_emplace(key, Value{text, origin});
      }
    }
    link = list->pNext;
  }
}

std::optional<SettingSources::Value> SettingSources::find(const std::string& key) const {
  for (std::string name : kVariablePrefixes) {
    for (const char letter : key) {
      name += letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
    }
    if (const std::string_view value = environment_variable(name.c_str()); !value.empty()) {
      return Value{std::string(value), name};
    }
  }
  const auto found = values_.find(key);
  return found != values_.end() ? std::optional(found->second) : std::nullopt;
}

}  // namespace vkreel::layer
