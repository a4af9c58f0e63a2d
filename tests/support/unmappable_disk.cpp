// Preloaded, it makes traces lie on a file system that cannot map files, as some FUSE ones cannot.
#include <dlfcn.h>
#include <sys/mman.h>

#include <cerrno>
#include <filesystem>
#include <string>

// NOLINTNEXTLINE(*-inconsistent-declaration-parameter-name)
extern "C" [[gnu::visibility("default")]] void* mmap64(void* address, size_t size, int protection,
                                                       int flags, int file, off64_t offset) {
  static const auto real = reinterpret_cast<decltype(&mmap64)>(dlsym(RTLD_NEXT, "mmap64"));
  if (std::error_code ignored;
      file >= 0 &&
      std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(file), ignored).extension() ==
          ".vkreel") {
    errno = ENODEV;
    return MAP_FAILED;
  }
  return real(address, size, protection, flags, file, offset);
}
