// Preloaded, it gives the program that STEPPED_CLOCK names a clock that moves only when the program
// reads it. One that animates by the clock then draws the same frames on every run, on any driver.
// Its libraries keep the real time.
#include <dlfcn.h>
#include <sys/auxv.h>

#include <atomic>
#include <cerrno>
#include <cstdlib>
#include <ctime>
#include <string_view>

namespace {

constexpr long kSecond = 1'000'000'000;
constexpr long kStep = kSecond / 100;

const void* module_of(const void* address) {
  Dl_info info{};
  dladdr(address, &info);
  return info.dli_fbase;
}

}  // namespace

extern "C" [[gnu::visibility("default")]] int clock_gettime(clockid_t clock,
                                                            timespec* time) noexcept {
  static const auto real =
      reinterpret_cast<decltype(&clock_gettime)>(dlsym(RTLD_NEXT, "clock_gettime"));
  static const char* const name = std::getenv("STEPPED_CLOCK");
  static const bool is_named =
      name != nullptr && std::string_view(name) == program_invocation_short_name;
  const auto* entry = reinterpret_cast<const void*>(getauxval(AT_ENTRY));  // NOLINT(*-int-to-ptr)
  if (!is_named || module_of(__builtin_return_address(0)) != module_of(entry)) {
    return real(clock, time);
  }
  static std::atomic<long> now{kSecond};
  const long reading = now += kStep;
  *time = {reading / kSecond, reading % kSecond};
  return 0;
}
