#include "capture_layer/settings.h"

#include <fcntl.h>
#include <strings.h>
#include <sys/uio.h>
#include <unistd.h>

#include <charconv>
#include <thread>

#include "capture_layer/setting_sources.h"
#include "trace_format/container/contents.h"
#include "trace_format/container/launch.h"
#include "trace_format/support/text.h"

namespace vkreel::layer {
namespace {

namespace fs = std::filesystem;

void ignore(const std::string& name, const char* reason) {
  tell_user(name + " is ignored: " + reason);
}

bool is_on(const SettingSources& sources, const std::string& key) {
  const auto value = sources.find(key);
  const std::string text = value ? value->text : "1";
  const bool on = text != "0" && strcasecmp(text.c_str(), "false") != 0;
  if (value && on && text != "1" && strcasecmp(text.c_str(), "true") != 0) {
    ignore(value->origin, "it must be true, false, 1 or 0");
  }
  return on;
}

// Only `vkreel record` replaces a file, and never one that is part of the same run.
bool may_replace(const fs::path& path, uint64_t launch) {
  const File existing = File::open(path, O_RDONLY);
  if (existing.is_locked_by_another()) {
    return false;
  }
  return existing.size() == 0 || (launch != 0 && trace::launch_of(path) != launch);
}

// Bounded, since anyone may hold a lock on a directory for good.
File lock_directory(const fs::path& path) {
  File directory(open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC), path);
  for (int attempt = 0; attempt < 1000 && !directory.try_lock(); ++attempt) {
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  return directory;
}

}  // namespace

Settings::Settings(const VkInstanceCreateInfo* info) {
  const SettingSources sources(info);
  const auto named = sources.find("output");
  output = named ? named->text : std::string(program_invocation_short_name) + trace::kExtension;
  stacks = is_on(sources, "stacks");
  watches_memory = is_on(sources, "watch_memory");
  keeps_addresses = is_on(sources, "keep_addresses");
  if (const auto value = sources.find("screenshots")) {
    try {
      screenshots = FrameSet(value->text);
    } catch (const Error& error) {
      ignore(value->origin, error.what());
    }
  }
  if (const auto value = sources.find("last_frame")) {
    const std::string_view text = trimmed(value->text);
    const auto [end, error] = std::from_chars(text.begin(), text.end(), last_frame);
    if (error != std::errc() || end != text.end()) {
      last_frame = 0;
      ignore(value->origin, "it must be a frame's number, or 0");
    }
  }
  const std::string_view launch_text = variable(trace::kLaunchVariable);
  std::from_chars(launch_text.begin(), launch_text.end(), launch);
}

const api::Profile* target_profile() noexcept {
  // Never destroyed, as programs call Vulkan from their own destructors.
  static const api::Profile* const profile = []() -> const api::Profile* {
    try {
      const std::string_view text = variable(trace::kProfileVariable);
      return text.empty() ? nullptr : new api::Profile(api::Profile::parse(text));
    } catch (const std::exception&) {
      tell_user("VKREEL_PROFILE is ignored: only `vkreel record --portable-to` can set it");
      return nullptr;
    }
  }();
  return profile;
}

void tell_user(std::string_view message) noexcept {
  try {
    const std::string line = "vkreel: " + printable(message) + "\n";
    [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, line.data(), line.size());
  } catch (const std::exception&) {
    return;  // Out of memory, and nothing more can be done about it.
  }
}

OutputClaim::OutputClaim(const Settings& settings) : path_(trace::resolve_output(settings.output)) {
  directory_ = lock_directory(path_.parent_path());
  // Never truncated: whoever has the old file mapped or open keeps it.
  if (fs::exists(path_) && may_replace(path_, settings.launch)) {
    unlink(path_.c_str());
  }
  const fs::path first_choice = path_;
  for (unsigned attempt = 0; fs::exists(fs::symlink_status(path_)); ++attempt) {
    path_ = trace::path_beside(first_choice, static_cast<uint32_t>(getpid()), attempt);
  }
  file_ = File::open(path_, O_RDWR | O_CREAT | O_EXCL);
  if (path_ != first_choice && settings.launch == 0) {
    tell_user(first_choice.string() + " exists; recording to " + path_.string());
  }
}

}  // namespace vkreel::layer
