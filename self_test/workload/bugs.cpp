#include "self_test/workload/bugs.h"

#include <atomic>
#include <map>
#include <thread>

#include "self_test/workload/jobs.h"

namespace workload {
namespace {

constexpr uint32_t kFinished = 0x600DF00D;
constexpr std::chrono::seconds kPatience{10};

void test_image(const DestroyTest& test) {
  sample::Options options = GpuProbe(test.gpu_index).choose({.api_version = VK_API_VERSION_1_0});
  const sample::Gpu gpu(std::move(options));
  VkImage image = gpu.create_image(VK_IMAGE_USAGE_TRANSFER_DST_BIT);
  VkDeviceMemory memory = gpu.bind_memory(image);
  test.run(
      gpu,
      [&](VkCommandBuffer commands) {
        const VkClearColorValue black{};
        sample::transition(commands, image, VK_IMAGE_LAYOUT_GENERAL);
        full_barrier(commands);
        vkCmdClearColorImage(commands, image, VK_IMAGE_LAYOUT_GENERAL, &black, 1,
                             &sample::kWholeImage);
      },
      [&] { vkDestroyImage(gpu.device, image, nullptr); });
  vkFreeMemory(gpu.device, memory, nullptr);
}

}  // namespace

void DestroyTest::run(const sample::Gpu& gpu, const std::function<void(VkCommandBuffer)>& use,
                      const std::function<void()>& destroy) const {
  const sample::Buffer source =
      gpu.create_buffer(sizeof kFinished, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  const sample::Buffer marker =
      gpu.create_buffer(sizeof kFinished, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  source.as<uint32_t>()[0] = kFinished;
  marker.as<uint32_t>()[0] = 0;
  const auto has_finished = [&] { return std::atomic_ref(marker.as<uint32_t>()[0]) == kFinished; };

  // The marker is written by a later submit, so the driver is past the whole of the first.
  VkCommandBuffer marking = gpu.record([&](VkCommandBuffer commands) {
    const VkBufferCopy region{0, 0, sizeof kFinished};
    full_barrier(commands);
    vkCmdCopyBuffer(commands, source.handle, marker.handle, 1, &region);
  });
  VkFence fence = gpu.create_fence();
  gpu.submit(gpu.record(use));
  gpu.submit(marking, fence);
  if (plants_bug) {
    for (const auto end = std::chrono::steady_clock::now() + kPatience;
         !has_finished() && std::chrono::steady_clock::now() < end;) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  } else {
    gpu.wait(fence);
  }
  if (!has_finished()) {
    gpu.wait(fence);
    sample::fail("the driver was not seen to execute the work, so no bug can safely be planted");
  }

  destroy();
  gpu.wait(fence);
  vkDestroyFence(gpu.device, fence, nullptr);
  gpu.destroy(marker);
  gpu.destroy(source);
}

void use_and_destroy(uint32_t gpu_index, const std::string& object, bool plants_bug) {
  const std::map<std::string, void (*)(const DestroyTest&)> tests{
      {"image", test_image},
      {"nv-acceleration-structure", test_acceleration_structure},
      {"nv-commands-layout", test_commands_layout},
      {"arm-tensor", test_tensor},
      {"arm-graph-session", test_graph_session}};
  if (!tests.contains(object)) {
    sample::fail("there is no object '" + object + "'");
  }
  tests.at(object)({gpu_index, plants_bug});
}

}  // namespace workload
