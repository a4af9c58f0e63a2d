#include "capture_layer/settings.h"

#include <strings.h>
#include <sys/uio.h>
#include <unistd.h>

#include <charconv>

#include "base/error.h"
#include "base/text.h"
#include "capture_layer/setting_sources.h"
#include "capture_layer/wine/process.h"
#include "trace_format/container/launch.h"

namespace vkreel::layer {
namespace {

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
