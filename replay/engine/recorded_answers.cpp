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

void compare_answer(const ReplayCall& call, const VkMemoryRequirements2& recorded,
                    const VkMemoryRequirements2& now) {
  compare_answer(call, recorded.memoryRequirements, now.memoryRequirements);
}

void compare_answer(const ReplayCall& /*call*/, const VkSubresourceLayout& recorded,
                    const VkSubresourceLayout& now) {
  if (now.offset != recorded.offset || now.rowPitch != recorded.rowPitch) {
    throw GpuMismatch("this driver lays out the image's rows differently");
  }
}

void compare_answer(const ReplayCall& call, const VkSubresourceLayout2& recorded,
                    const VkSubresourceLayout2& now) {
  compare_answer(call, recorded.subresourceLayout, now.subresourceLayout);
}

void compare_answer(const ReplayCall& /*call*/, const VkFormatProperties& recorded,
                    const VkFormatProperties& now) {
  if (((recorded.linearTilingFeatures & ~now.linearTilingFeatures) |
       (recorded.optimalTilingFeatures & ~now.optimalTilingFeatures) |
       (recorded.bufferFeatures & ~now.bufferFeatures)) != 0) {
    throw GpuMismatch("this driver can do less with the format");
  }
}

void compare_answer(const ReplayCall& call, const VkFormatProperties2& recorded,
                    const VkFormatProperties2& now) {
  compare_answer(call, recorded.formatProperties, now.formatProperties);
}

// If the command's last argument is an answer to compare, calls visit(field, type) and returns
// true.
bool visit_answer(api::Command command, auto visit) {
  const api::Field& last = api::arguments_of(command).fields.back();
  const auto visit_any_of = [&]<typename... Answers>() {
    return ((last.type == api::Described<Answers>::kId &&
             (visit(last, std::type_identity<Answers>()), true)) ||
            ...);
  };
  return last.output && last.kind == api::Kind::Struct &&
         visit_any_of
             .template operator()<VkMemoryRequirements, VkMemoryRequirements2, VkFormatProperties,
                                  VkFormatProperties2, VkSubresourceLayout, VkSubresourceLayout2>();
}

}  // namespace

bool has_answer_to_compare(api::Command command) {
  return visit_answer(command, [](const api::Field& /*field*/, auto /*type*/) {});
}

void require_same_answer(const ReplayCall& call) {
  visit_answer(call.command(), [&]<typename T>(const api::Field& field, std::type_identity<T>) {
    const T& answer = edit(api::load<const T*>(api::address_of(field, call.decoded.value)));
    const T recorded = answer;
    call.invoke();
    compare_answer(call, recorded, answer);
  });
}

bool asks_about_host_pointer(api::Command command) {
  return portability::is_getter(command) &&
         std::ranges::count(api::arguments_of(command).fields, api::Kind::Address,
                            &api::Field::kind) != 0;
}

}  // namespace vkreel::replay
