// The functions of one instance or device, by command.
#pragma once

#include <array>
#include <vector>

#include "generated/api_args.h"

namespace vkreel::api {

class FunctionTable {
 public:
  template <typename Lookup>
  void fill(Lookup lookup) {
    for (size_t i = 0; i < kCommandCount; ++i) {
      functions_[i] = lookup(commands[i]);
    }
  }

  // Kept so that under_any_name() need not search a command's aliases.
  void fill_from_aliases() {
    for (size_t i = 0; i < kCommandCount; ++i) {
      PFN_vkVoidFunction& core = functions_[static_cast<size_t>(commands[i].canonical)];
      core = core != nullptr ? core : functions_[i];
    }
    for (size_t i = 0; i < kCommandCount; ++i) {
      functions_[i] = functions_[i] != nullptr ? functions_[i] : (*this)[commands[i].canonical];
    }
  }

  PFN_vkVoidFunction operator[](Command command) const {
    return functions_[static_cast<size_t>(command)];
  }

  // The function under its core name, or under an extension's name where only that exists.
  PFN_vkVoidFunction under_any_name(Command command) const {
    PFN_vkVoidFunction function = (*this)[command];
    for (size_t i = 0; function == nullptr && i < kCommandCount; ++i) {
      if (commands[i].canonical == describe(command).canonical) {
        function = functions_[i];
      }
    }
    return function;
  }

  template <Command Which, typename... Arguments>
  auto call(Arguments... arguments) const {
    using Function = typename Signature<Which>::Function;
    return reinterpret_cast<Function>(under_any_name(Which))(arguments...);
  }

  // Runs Vulkan's two-step enumeration.
  template <Command Which, typename Item, typename... Arguments>
  std::vector<Item> enumerate(Arguments... arguments) const {
    uint32_t count = 0;
    call<Which>(arguments..., &count, nullptr);
    std::vector<Item> found(count);
    if (count > 0) {
      call<Which>(arguments..., &count, found.data());
      found.resize(count);
    }
    return found;
  }

 private:
  std::array<PFN_vkVoidFunction, kCommandCount> functions_{};
};

}  // namespace vkreel::api
