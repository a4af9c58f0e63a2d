// Preloaded, it makes a process's first look at the module "game" take SLOW_SYMBOLS seconds longer,
// as reading a very large one would, and says so.
#include <dlfcn.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <string_view>
#include <thread>
#include <utility>

// The C++ library calls this function to ask whether a file exists.
extern "C" [[gnu::visibility("default")]] int slow_stat(const char* path, void* status) asm("stat");

int slow_stat(const char* path, void* status) {
  static const char* seconds = std::getenv("SLOW_SYMBOLS");
  if (seconds != nullptr && std::string_view(path).ends_with("/game")) {
    std::this_thread::sleep_for(std::chrono::seconds(std::atoi(std::exchange(seconds, nullptr))));
    std::fputs("the symbols were slow\n", stderr);
  }
  return reinterpret_cast<decltype(&slow_stat)>(dlsym(RTLD_NEXT, "stat"))(path, status);
}
