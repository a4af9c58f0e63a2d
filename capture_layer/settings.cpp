#include "capture_layer/settings.h"

#include <strings.h>
#include <sys/auxv.h>
#include <unistd.h>

#include <charconv>
#include <map>

#include "base/error.h"
#include "base/text.h"
#include "base/text_file.h"
#include "capture_layer/wine/process.h"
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

// Where a setting can come from, by the conventions that Khronos' layers and vkconfig share.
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

void ignore(const std::string& name, const char* reason) {
  print_message(name + " is ignored: " + reason);
}

template <typename Integer>
std::optional<Integer> integer_in(std::string_view text) {
  text = trimmed(text);
  Integer number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  return error == std::errc() && end == text.end() ? std::optional(number) : std::nullopt;
}

bool is_on(const SettingSources& sources, const std::string& key, bool by_default) {
  const auto value = sources.find(key);
  if (!value) {
    return by_default;
  }
  const auto is = [&](const char* word) { return strcasecmp(value->text.c_str(), word) == 0; };
  if (const auto number = integer_in<int64_t>(value->text)) {
    return *number != 0;
  }
  const bool on = is("true") || is("on");
  if (!on && !is("false") && !is("off")) {
    ignore(value->origin, "it must be true, false, on, off, 1 or 0");
    return by_default;
  }
  return on;
}

// A program that sets its title may have put its whole command line into its name.
std::string name_of_program() {
  if (const auto windows = wine::current_program()) {
    return windows->path.filename();
  }
  const std::string name = program_invocation_name;
  return std::filesystem::path(name.substr(0, name.find(" -"))).filename();
}

}  // namespace

Settings::Settings(const VkInstanceCreateInfo* info) {
  const SettingSources sources(info);
  const auto named = sources.find("output");
  output = named ? named->text : name_of_program() + trace::kExtension;
  stacks = is_on(sources, "stacks", stacks);
  watches_memory = is_on(sources, "watch_memory", watches_memory);
  keeps_addresses = is_on(sources, "keep_addresses", keeps_addresses);
  keeps_arguments = is_on(sources, "keep_arguments", keeps_arguments);
  if (const auto value = sources.find("screenshots")) {
    try {
      screenshots = FrameSet(value->text);
    } catch (const Error& error) {
      ignore(value->origin, error.what());
    }
  }
  if (const auto value = sources.find("last_frame")) {
    if (const auto number = integer_in<FrameNumber>(value->text)) {
      last_frame = *number;
      last_frame_origin = value->origin;
    } else {
      ignore(value->origin, "it must be a frame's number, or 0");
    }
  }
  launch = integer_in<uint64_t>(environment_variable(trace::kLaunchVariable)).value_or(0);
}

std::string_view environment_variable(const char* name) {
  const char* value = secure_getenv(name);
  return value != nullptr ? value : "";
}

const api::Profile* target_profile() noexcept {
  // Never destroyed, as programs call Vulkan from their own destructors.
  static const api::Profile* const profile = []() -> const api::Profile* {
    try {
      const std::string_view text = environment_variable(trace::kProfileVariable);
      return text.empty() ? nullptr : new api::Profile(api::Profile::parse(text));
    } catch (const std::exception&) {
      print_message("VKREEL_PROFILE is ignored: only `vkreel record --portable-to` can set it");
      return nullptr;
    }
  }();
  return profile;
}

void print_message(std::string_view message) noexcept {
  try {
    const std::string line = "vkreel: " + printable(message) + "\n";
    [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, line.data(), line.size());
  } catch (const std::exception&) {
    return;  // Out of memory, and nothing more can be done about it.
  }
}

}  // namespace vkreel::layer
