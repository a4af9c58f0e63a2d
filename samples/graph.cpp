// Runs the data graph |a - b| + a on two tensors, copies its output to another, and checks both.
// It needs VK_ARM_data_graph on its graphics queue: docs/ml.md says how to get that on any driver.
//
//   correct           waits for the graph before it destroys anything
//   pending-tensor    destroys the graph's output first
//   pending-session   destroys its session first
//
// With `held` as a second argument, the graph cannot start until after that. A driver may crash.
#include "samples/support/graph.h"

#include <cstdio>
#include <cstdlib>

using sample::check;
using sample::Gpu;

namespace {

using enum sample::GraphTensor;
using sample::GraphTensor;
using sample::kGraphTensors;

constexpr std::array kRoles{A, B, Output, Copy};

// The work starts once the semaphore has the value.
void submit_behind(const Gpu& gpu, VkCommandBuffer commands, VkSemaphore gate, uint64_t value) {
  const VkSemaphoreSubmitInfo wait{VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, nullptr, gate, value,
                                   VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT};
  const VkCommandBufferSubmitInfo work{VK_STRUCTURE_TYPE_COMMAND_BUFFER_SUBMIT_INFO, nullptr,
                                       commands};
  const VkSubmitInfo2 batch{VK_STRUCTURE_TYPE_SUBMIT_INFO_2, nullptr, 0, 1, &wait, 1, &work};
  check(vkQueueSubmit2(gpu.queue, 1, &batch, VK_NULL_HANDLE), "vkQueueSubmit2");
}

}  // namespace

int main(int argc, char** argv) {
  const std::string_view variant = argc > 1 ? argv[1] : "correct";
  if (variant != "correct" && variant != "pending-tensor" && variant != "pending-session") {
    sample::fail("the variants are correct, pending-tensor and pending-session");
  }
  const bool is_held = argc > 2 && argv[2] == std::string_view("held");
  const Gpu gpu(sample::with_graphs());
  const sample::Kernel graph = create_graph(gpu);
  VkDataGraphPipelineSessionARM session = create_session(gpu, graph.pipeline);

  // The tensors and the session share one allocation.
  sample::MemoryPacker packer;
  std::array<VkTensorARM, kRoles.size()> tensors{};
  std::array<VkDeviceSize, kRoles.size()> offsets{};
  for (const GraphTensor role : kRoles) {
    tensors[role] = sample::create_tensor(gpu);
    offsets[role] = packer.add(sample::requirements_of(gpu, tensors[role]));
  }
  auto session_binds = pack_session(gpu, session, packer);
  const sample::MappedMemory memory(gpu, packer.total);
  for (const GraphTensor role : kRoles) {
    sample::bind_tensor(gpu, tensors[role], memory.handle, offsets[role]);
  }
  for (auto& bind : session_binds) {
    bind.memory = memory.handle;
    check(DEVICE_FUNCTION(gpu, vkBindDataGraphPipelineSessionMemoryARM)(gpu.device, 1, &bind),
          "binding the session");
  }
  std::array<VkTensorViewARM, kGraphTensors.size()> views{};
  for (const GraphTensor role : kGraphTensors) {
    views[role] = write_tensor_descriptor(gpu, tensors[role], graph.set, role);
  }

  const auto elements = [&](GraphTensor role) { return memory.elements_at(offsets[role]); };
  for (int32_t i = 0; i < int32_t{sample::kTensorElements}; ++i) {
    elements(A)[i] = 1000 + i;
    elements(B)[i] = i * i;
  }
  VkCommandBuffer commands = gpu.record([&](VkCommandBuffer each) {
    vkCmdBindPipeline(each, VK_PIPELINE_BIND_POINT_DATA_GRAPH_ARM, graph.pipeline);
    vkCmdBindDescriptorSets(each, VK_PIPELINE_BIND_POINT_DATA_GRAPH_ARM, graph.layout, 0, 1,
                            &graph.set, 0, nullptr);
    DEVICE_FUNCTION(gpu, vkCmdDispatchDataGraphARM)(each, session, nullptr);
    sample::copy_tensor(gpu, each, tensors[Output], tensors[Copy]);
  });
  VkSemaphore gate = gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  submit_behind(gpu, commands, gate, is_held ? 1 : 0);

  const auto destroy_tensor = DEVICE_FUNCTION(gpu, vkDestroyTensorARM);
  const auto destroy_session = DEVICE_FUNCTION(gpu, vkDestroyDataGraphPipelineSessionARM);
  if (variant == "pending-tensor") {
    destroy_tensor(gpu.device, tensors[Output], nullptr);
    tensors[Output] = VK_NULL_HANDLE;
  } else if (variant == "pending-session") {
    destroy_session(gpu.device, session, nullptr);
  }
  const VkSemaphoreSignalInfo open{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr, gate, 1};
  check(vkSignalSemaphore(gpu.device, &open), "vkSignalSemaphore");
  check(vkQueueWaitIdle(gpu.queue), "vkQueueWaitIdle");

  size_t right = 0;
  for (size_t i = 0; i < sample::kTensorElements; ++i) {
    const int32_t wanted = std::abs(elements(A)[i] - elements(B)[i]) + elements(A)[i];
    right += elements(Output)[i] == wanted && elements(Copy)[i] == wanted ? 1 : 0;
  }
  std::printf("%zu of %zu elements are right\n", right, sample::kTensorElements);

  if (variant != "pending-session") {
    destroy_session(gpu.device, session, nullptr);
  }
  vkDestroySemaphore(gpu.device, gate, nullptr);
  gpu.destroy(graph);
  for (VkTensorViewARM view : views) {
    DEVICE_FUNCTION(gpu, vkDestroyTensorViewARM)(gpu.device, view, nullptr);
  }
  for (VkTensorARM tensor : tensors) {
    destroy_tensor(gpu.device, tensor, nullptr);
  }
  vkFreeMemory(gpu.device, memory.handle, nullptr);
  return right == sample::kTensorElements ? EXIT_SUCCESS : EXIT_FAILURE;
}
