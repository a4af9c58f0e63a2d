// A library for LD_PRELOAD, for where the environment cannot make the capture layer the first: a
// loader settings file overrides the environment, and Steam's container rewrites it. The library
// changes what the Vulkan loader reads, inside the recorded process, and never a file.

// This file defines both fopen and fopen64, so the one must not be renamed to the other.
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS

#include <dlfcn.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <sstream>

#include "capture_layer/preload/loader_settings.h"
#include "trace_format/container/launch.h"

namespace vkreel::preload {
namespace {

namespace fs = std::filesystem;

constexpr const char* kImplicitLayers = "vulkan/implicit_layer.d";

using Open = FILE* (*)(const char*, const char*);

// The C library's function that this library interposes. It is looked up once, since dlsym() takes
// the dynamic linker's lock; but on demand, since another library's constructor may open a file.
class NextOpen {
 public:
  explicit constexpr NextOpen(const char* name) : name_(name) {}

  Open get() {
    if (function_ == nullptr) {
      function_ = reinterpret_cast<Open>(dlsym(RTLD_NEXT, name_));
    }
    return function_;
  }

 private:
  const char* name_;
  std::atomic<Open> function_{nullptr};
};

constinit NextOpen next_fopen("fopen");
constinit NextOpen next_fopen64("fopen64");

[[gnu::constructor]] void look_up_early() {
  next_fopen.get();
  next_fopen64.get();
}

const char* trusted_variable(const char* name) {
  return getauxval(AT_SECURE) == 0 ? std::getenv(name) : nullptr;
}

bool is_recording() {
  return trusted_variable(trace::kLaunchVariable) != nullptr &&
         trusted_variable(trace::kDisableVariable) == nullptr;
}

fs::path library_of(const void* code) {
  Dl_info found{};
  return dladdr(code, &found) != 0 && found.dli_fname != nullptr ? found.dli_fname : "";
}

// Found from this library, since a container may show the installation under another path.
fs::path manifest_root() {
  const fs::path library = fs::canonical(library_of(reinterpret_cast<void*>(manifest_root)));
  return library.parent_path().parent_path() / VKREEL_PRELOADED_ROOT;
}

// Throws, and leaves the file as it was, if the settings are not JSON.
FILE* edited_settings(FILE* file) {
  std::stringstream text;
  for (int letter = 0; (letter = std::fgetc(file)) != EOF;) {
    text.put(static_cast<char>(letter));
  }
  std::rewind(file);
  const fs::path layers = manifest_root() / kImplicitLayers;
  const fs::path for_32_bits = layers / "VkLayer_vkreel_capture_32.json";
  const std::string edited = with_layer_first(text, std::string(trace::kLayerName) + "_preloaded",
                                              sizeof(void*) == 4 && fs::exists(for_32_bits)
                                                  ? for_32_bits
                                                  : layers / "VkLayer_vkreel_capture.json");
  // The loader asks for the size by the file's descriptor, so it must have one.
  FILE* copy = fdopen(memfd_create("vk_loader_settings.json", MFD_CLOEXEC), "w+");
  if (copy == nullptr) {
    return file;
  }
  std::fputs(edited.c_str(), copy);
  std::rewind(copy);
  std::fclose(file);
  return copy;
}

// The caller is not checked, as another preloaded library may stand between the loader and this.
FILE* substitute(FILE* file, const char* path, const char* mode) noexcept {
  if (file == nullptr || !std::string_view(path).ends_with(trace::kLoaderSettingsSuffix) ||
      std::string_view(mode).find_first_of("wa+") != std::string_view::npos || !is_recording()) {
    return file;
  }
  try {
    return edited_settings(file);
  } catch (const std::exception&) {
    return file;  // The loader reports a broken file itself.
  }
}

// Empty if the loader is to see the variable as it is.
std::string edited_variable(std::string_view name, const char* value) {
  const std::string rest = value != nullptr ? value : "";
  if (name == "VK_ADD_IMPLICIT_LAYER_PATH" ||
      (name == "VK_IMPLICIT_LAYER_PATH" && value != nullptr)) {
    return (manifest_root() / kImplicitLayers).string() + ":" + rest;
  }
  // Loaders before 1.3.296 know neither variable. They search XDG_CONFIG_HOME first, and accept a
  // list of paths there. Later ones may look for their settings there too, and then accept no list.
  const char* home = trusted_variable("HOME");
  const std::string own = rest.empty() && home != nullptr ? std::string(home) + "/.config" : rest;
  if (name == "XDG_CONFIG_HOME" && !fs::exists(own + "/vulkan" + trace::kLoaderSettingsSuffix)) {
    return manifest_root().string() + ":" + own;
  }
  return {};
}

const char* read_variable(const char* name, const void* caller) noexcept {
  const char* value = trusted_variable(name);
  const std::string_view wanted = name;
  if (!(wanted == "XDG_CONFIG_HOME" || wanted.ends_with("IMPLICIT_LAYER_PATH")) ||
      !is_recording()) {
    return value;
  }
  try {
    const bool is_loader = library_of(caller).filename().native().starts_with("libvulkan.so");
    const std::string edited = is_loader ? edited_variable(wanted, value) : "";
    // Never freed, like all that getenv returns. The loader asks a few times for each instance.
    return edited.empty() ? value : strdup(edited.c_str());
  } catch (const std::exception&) {
    return value;
  }
}

}  // namespace
}  // namespace vkreel::preload

// NOLINTBEGIN(*-inconsistent-declaration-parameter-name)
extern "C" [[gnu::visibility("default")]] FILE* fopen(const char* path, const char* mode) {
  return vkreel::preload::substitute(vkreel::preload::next_fopen.get()(path, mode), path, mode);
}

extern "C" [[gnu::visibility("default")]] FILE* fopen64(const char* path, const char* mode) {
  return vkreel::preload::substitute(vkreel::preload::next_fopen64.get()(path, mode), path, mode);
}

extern "C" [[gnu::visibility("default")]] char* secure_getenv(const char* name) noexcept {
  return const_cast<char*>(vkreel::preload::read_variable(name, __builtin_return_address(0)));
}
// NOLINTEND(*-inconsistent-declaration-parameter-name)
