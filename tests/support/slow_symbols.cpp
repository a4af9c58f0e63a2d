// Preloaded, it makes a process's first lookup of symbols take SLOW_SYMBOLS seconds longer, as in a
// very large module, and says so.
#include <dlfcn.h>
#include <elfutils/libdwfl.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <thread>
#include <utility>

extern "C" [[gnu::visibility("default")]] const char* dwfl_module_addrname(Dwfl_Module* module,
                                                                           GElf_Addr address) {
  static const char* seconds = std::getenv("SLOW_SYMBOLS");
  if (seconds != nullptr) {
    std::this_thread::sleep_for(std::chrono::seconds(std::atoi(std::exchange(seconds, nullptr))));
    std::fputs("the symbols were slow\n", stderr);
  }
  return reinterpret_cast<decltype(&dwfl_module_addrname)>(
      dlsym(RTLD_NEXT, "dwfl_module_addrname"))(module, address);
}
