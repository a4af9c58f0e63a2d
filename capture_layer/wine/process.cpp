#include "capture_layer/wine/process.h"

#include <dlfcn.h>

#include <array>

#include "capture_layer/wine/pe_images.h"

namespace vkreel::layer::wine {
namespace {

using CurrentTeb = void* (*)();

// The thread environment block (TEB) points at the process environment block (PEB), and that at the
// program's image.
constexpr size_t kPebField = 12 * sizeof(uintptr_t);
constexpr size_t kImageBaseField = 2 * sizeof(uintptr_t);

// Wine's own executables have this signature after their DOS header.
constexpr size_t kSignatureOffset = 0x40;
constexpr std::string_view kSignature = "Wine builtin DLL";

CurrentTeb find_current_teb() {
  void* const ntdll = dlopen("ntdll.so", RTLD_LAZY | RTLD_NOLOAD);
  void* const function = ntdll != nullptr ? dlsym(ntdll, "NtCurrentTeb") : nullptr;
  dlerror();  // Clears the error, which the program's own dlerror() must not see.
  return reinterpret_cast<CurrentTeb>(function);
}

}  // namespace

uintptr_t teb_address() {
  static const CurrentTeb current_teb = find_current_teb();
  return current_teb != nullptr ? reinterpret_cast<uintptr_t>(current_teb()) : 0;
}

std::optional<Program> current_program() {
  if (teb_address() == 0) {
    return std::nullopt;
  }
  const uintptr_t process = read_memory<uintptr_t>(teb_address() + kPebField).value_or(0);
  PeImages images;
  const PeImage* image = images.find(read_memory<uintptr_t>(process + kImageBaseField).value_or(0));
  if (image == nullptr || image->path.empty()) {
    return std::nullopt;
  }
  std::array<std::byte, kSignature.size()> signature{};
  read_memory(image->base + kSignatureOffset, signature);
  return Program{image->path, as_text(signature) == kSignature};
}

}  // namespace vkreel::layer::wine
