// Preloaded, it makes pwrite as slow as a disk that takes SLOW_DISK bytes a second.
#include <dlfcn.h>
#include <unistd.h>

#include <chrono>
#include <cstdlib>
#include <thread>

extern "C" [[gnu::visibility("default")]] ssize_t pwrite64(int file, const void* data, size_t size,
                                                           off64_t offset) {
  static const auto real = reinterpret_cast<decltype(&pwrite64)>(dlsym(RTLD_NEXT, "pwrite64"));
  static const char* const rate = std::getenv("SLOW_DISK");
  if (rate != nullptr) {
    std::this_thread::sleep_for(
        std::chrono::duration<double>(static_cast<double>(size) / std::strtod(rate, nullptr)));
  }
  return real(file, data, size, offset);
}
