#include "replay/engine/shader_binaries.h"

namespace vkreel::replay {
namespace {

// Vulkan wants more alignment for a binary than the decoder gives.
void* aligned_binary(const ReplayCall& step, const void* binary) {
  constexpr size_t kAlignment = 16;
  const size_t size = codec::Arena::count_of(binary);
  size_t room = size + kAlignment;
  void* copy = step.arena.allocate<std::byte>(room).data();
  return std::memcpy(std::align(kAlignment, size, copy, room), binary, size);
}

void create_shader_objects(const ReplayCall& step) {
  const auto& create = step.arguments<api::args::vkCreateShadersEXT>();
  const auto count_made = [&] {
    return std::ranges::count_if(api::items(create.pShaders, create.createInfoCount),
                                 [](VkShaderEXT shader) { return shader != VK_NULL_HANDLE; });
  };
  // To Vulkan, rejecting a binary is a success.
  const auto recorded = count_made();
  if (recorded == 0) {
    step.state.note_substitution("call that failed in the recording left out");
    return;
  }
  for (const VkShaderCreateInfoEXT& info :
       api::items(create.pCreateInfos, create.createInfoCount)) {
    if (info.codeType == VK_SHADER_CODE_TYPE_BINARY_EXT && info.pCode != nullptr) {
      edit(&info).pCode = aligned_binary(step, info.pCode);
    }
  }
  if (step.invoke() == VK_INCOMPATIBLE_SHADER_BINARY_EXT && count_made() < recorded) {
    throw Error("this driver no longer takes the shader binaries that the program gave it");
  }
  step.register_outputs();
}

}  // namespace

bool handle_shader_binaries(const ReplayCall& step) {
  if (step.command() == api::Command::vkCreateShadersEXT) {
    create_shader_objects(step);
    return true;
  }
  if (step.command() == api::Command::vkGetShaderBinaryDataEXT) {
    void*& data = step.arguments<api::args::vkGetShaderBinaryDataEXT>().pData;
    data = data != nullptr ? aligned_binary(step, data) : nullptr;
  }
  return false;
}

}  // namespace vkreel::replay
