// The planted bug: an object is destroyed, though the program never waited for the work that uses
// it. It runs on people's own GPUs, so it must do no harm. The work has in fact finished, which the
// program learns by watching mapped memory; Vulkan does not count that as a wait.
#pragma once

#include "self_test/workload/memory.h"

namespace workload {

struct DestroyTest {
  // Submits what `use` records, and calls `destroy` once that has run. All work has been waited for
  // when it returns.
  void run(const sample::Gpu& gpu, const std::function<void(VkCommandBuffer)>& use,
           const std::function<void()>& destroy) const;

  uint32_t gpu_index;
  bool plants_bug;
};

// These throw Unsupported.
void test_acceleration_structure(const DestroyTest& test);
void test_commands_layout(const DestroyTest& test);
void test_tensor(const DestroyTest& test);
void test_graph_session(const DestroyTest& test);

}  // namespace workload
