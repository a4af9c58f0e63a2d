#include "replay/engine/recorded_answers.h"

#include <fmt/format.h>

namespace vkreel::replay {
namespace {

void compare_answer(const ReplayCall& call, const VkMemoryRequirements& recorded,
                    const VkMemoryRequirements& now) {
  call.device->pinned_memory_types &= now.memoryTypeBits;
  const bool has_types =
      call.device->plan != nullptr || (recorded.memoryTypeBits & ~now.memoryTypeBits) == 0;
  if (now.size > recorded.size || now.alignment > recorded.alignment || !has_types) {
    throw GpuMismatch(fmt::format(
        "this driver needs {} bytes aligned to {}, and the program was told {} aligned to {}. "
        "Sparse resources, and tensors that are neither linear nor optimal, cannot be placed anew",
        now.size, now.alignment, recorded.size, recorded.alignment));
  }
}

void compare_answer(const ReplayCall& /*call*/, const VkSubresourceLayout& recorded,
                    const VkSubresourceLayout& now) {
  if (now.offset != recorded.offset || now.rowPitch != recorded.rowPitch) {
    throw GpuMismatch("this driver lays out the image's rows differently");
  }
}

void compare_answer(const ReplayCall& /*call*/, const VkFormatProperties& recorded,
                    const VkFormatProperties& now) {
  if (((recorded.linearTilingFeatures & ~now.linearTilingFeatures) |
       (recorded.optimalTilingFeatures & ~now.optimalTilingFeatures) |
       (recorded.bufferFeatures & ~now.bufferFeatures)) != 0) {
    throw GpuMismatch("this driver can do less with the format");
  }
}

// For the commands whose last argument is an output of that type. `part` gives what is compared.
template <typename Output>
void add_comparison(CommandTable& table, auto part) {
  const auto has_output = [](api::Command command) {
    const api::Field& last = api::arguments_of(command).fields.back();
    return last.output && last.kind == api::Kind::Struct &&
           last.type == api::Described<Output>::kId;
  };
  table.instead(has_output, [part](const ReplayCall& call) {
    const api::Field& last = api::arguments_of(call.command()).fields.back();
    const Output& output =
        edit(api::load<const Output*>(api::address_of(last, call.decoded.value)));
    const auto recorded = std::invoke(part, output);
    call.invoke();
    compare_answer(call, recorded, std::invoke(part, output));
  });
}

}  // namespace

void add_answer_comparisons(CommandTable& table) {
  add_comparison<VkMemoryRequirements>(table, std::identity());
  add_comparison<VkMemoryRequirements2>(table, &VkMemoryRequirements2::memoryRequirements);
  add_comparison<VkSubresourceLayout>(table, std::identity());
  add_comparison<VkSubresourceLayout2>(table, &VkSubresourceLayout2::subresourceLayout);
  add_comparison<VkFormatProperties>(table, std::identity());
  add_comparison<VkFormatProperties2>(table, &VkFormatProperties2::formatProperties);
}

bool asks_about_host_pointer(api::Command command) {
  return portability::is_getter(command) &&
         std::ranges::count(api::arguments_of(command).fields, api::Kind::Address,
                            &api::Field::kind) != 0;
}

}  // namespace vkreel::replay
