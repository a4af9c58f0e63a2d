// The loads of the benchmark: `benchmark_load NAME FRAMES`. They are correct programs for any
// driver with headless surfaces, and print how often their frames made each command.
#include <array>
#include <barrier>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <random>
#include <thread>

#include "samples/support/addresses.h"

namespace {

using sample::check;

constexpr uint32_t kPlaceShader[] = {
#include "shaders/place.comp.inc"
};

constexpr uint32_t kFramesInFlight = 3;

// Each item changes once in this many frames, and the items take turns.
constexpr uint32_t kTurns = 8;

sample::Options without_names(sample::Options options) {
  options.debug_names = false;
  return options;
}

class Frames {
 public:
  explicit Frames(uint32_t threads, sample::Options options = {})
      : gpu(without_names(sample::headless(std::move(options)))) {
    uint32_t count = 0;
    vkGetSwapchainImagesKHR(gpu.device, swapchain_, &count, nullptr);
    images_.resize(count);
    vkGetSwapchainImagesKHR(gpu.device, swapchain_, &count, images_.data());
    for (uint32_t i = 0; i < count; ++i) {
      drawn_.push_back(gpu.create_semaphore());
    }
    for (Slot& slot : slots_) {
      slot.done = gpu.create_fence(true);
      slot.acquired = gpu.create_semaphore();
    }
    for (uint32_t thread = 0; thread < threads; ++thread) {
      add_thread();
    }
  }

  ~Frames() {
    vkDeviceWaitIdle(gpu.device);
    for (VkCommandPool pool : pools_) {
      vkDestroyCommandPool(gpu.device, pool, nullptr);
    }
    for (const Slot& slot : slots_) {
      vkDestroyFence(gpu.device, slot.done, nullptr);
      vkDestroySemaphore(gpu.device, slot.acquired, nullptr);
    }
    vkDestroySwapchainKHR(gpu.device, swapchain_, nullptr);
    for (VkSemaphore semaphore : drawn_) {
      vkDestroySemaphore(gpu.device, semaphore, nullptr);
    }
  }

  // Waits for the frame that last used this frame's slot. Returns a command buffer for each thread.
  std::span<const VkCommandBuffer> begin(uint32_t frame) {
    Slot& slot = slots_[frame % kFramesInFlight];
    gpu.wait(slot.done);
    vkResetFences(gpu.device, 1, &slot.done);
    for (VkCommandBuffer commands : slot.commands) {
      sample::begin(commands);
    }
    return slot.commands;
  }

  void end(uint32_t frame) {
    const Slot& slot = slots_[frame % kFramesInFlight];
    uint32_t image = 0;
    check(vkAcquireNextImageKHR(gpu.device, swapchain_, UINT64_MAX, slot.acquired, VK_NULL_HANDLE,
                                &image),
          "vkAcquireNextImageKHR");
    sample::transition(slot.commands[0], images_[image], VK_IMAGE_LAYOUT_PRESENT_SRC_KHR);
    for (VkCommandBuffer commands : slot.commands) {
      check(vkEndCommandBuffer(commands), "vkEndCommandBuffer");
    }
    const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    const VkSubmitInfo submit{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                              .waitSemaphoreCount = 1,
                              .pWaitSemaphores = &slot.acquired,
                              .pWaitDstStageMask = &stage,
                              .commandBufferCount = static_cast<uint32_t>(slot.commands.size()),
                              .pCommandBuffers = slot.commands.data(),
                              .signalSemaphoreCount = 1,
                              .pSignalSemaphores = &drawn_[image]};
    check(vkQueueSubmit(gpu.queue, 1, &submit, slot.done), "vkQueueSubmit");
    const VkPresentInfoKHR present{
        VK_STRUCTURE_TYPE_PRESENT_INFO_KHR, nullptr, 1, &drawn_[image], 1, &swapchain_, &image};
    check(vkQueuePresentKHR(gpu.queue, &present), "vkQueuePresentKHR");
  }

  const sample::Gpu gpu;

 private:
  struct Slot {
    VkFence done = VK_NULL_HANDLE;
    VkSemaphore acquired = VK_NULL_HANDLE;
    std::vector<VkCommandBuffer> commands;
  };

  void add_thread() {
    const VkCommandPoolCreateInfo pool{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, nullptr,
                                       VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT,
                                       gpu.queue_family};
    check(vkCreateCommandPool(gpu.device, &pool, nullptr, &pools_.emplace_back()),
          "vkCreateCommandPool");
    const VkCommandBufferAllocateInfo one{VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, nullptr,
                                          pools_.back(), VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
    for (Slot& slot : slots_) {
      check(vkAllocateCommandBuffers(gpu.device, &one, &slot.commands.emplace_back()),
            "vkAllocateCommandBuffers");
    }
  }

  VkSwapchainKHR swapchain_ = gpu.create_swapchain();
  std::vector<VkImage> images_;
  std::vector<VkSemaphore> drawn_;
  std::vector<VkCommandPool> pools_;
  std::array<Slot, kFramesInFlight> slots_;
};

VkBuffer create_buffer(const sample::Gpu& gpu, VkDeviceSize size) {
  const VkBufferCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
      .size = size,
      .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
  VkBuffer buffer = VK_NULL_HANDLE;
  check(vkCreateBuffer(gpu.device, &info, nullptr, &buffer), "vkCreateBuffer");
  return buffer;
}

VkMemoryRequirements needs_of(const sample::Gpu& gpu, VkBuffer buffer) {
  VkMemoryRequirements needs{};
  vkGetBufferMemoryRequirements(gpu.device, buffer, &needs);
  return needs;
}

// A buffer that covers a device-local allocation of its own.
struct Heap {
  Heap(const sample::Gpu& owner, VkDeviceSize size)
      : gpu(owner),
        buffer(create_buffer(gpu, size)),
        memory(gpu.allocate(needs_of(gpu, buffer), VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT)) {
    vkBindBufferMemory(gpu.device, buffer, memory, 0);
  }

  ~Heap() { gpu.destroy(sample::Buffer{buffer, memory, {}}); }

  const sample::Gpu& gpu;
  VkBuffer buffer;
  VkDeviceMemory memory;
};

// 5,000 items, each drawn with four commands.
class Scene {
 public:
  static constexpr uint32_t kItems = 5000;

  explicit Scene(const sample::Gpu& gpu) : gpu_(gpu), places_(gpu, VkDeviceSize{kItems} * kStride) {
    create_pipelines();
    create_sets();
    std::minstd_rand random(1);
    std::uniform_real_distribution<float> coordinate(-100, 100);
    for (uint32_t i = 0; i < kItems; ++i) {
      items_.push_back({{coordinate(random), 0, coordinate(random), 1},
                        {i, static_cast<uint32_t>(random() % sets_.size()), 0, 0}});
    }
  }

  ~Scene() {
    vkDeviceWaitIdle(gpu_.device);
    for (VkPipeline pipeline : pipelines_) {
      vkDestroyPipeline(gpu_.device, pipeline, nullptr);
    }
    gpu_.destroy(kernel_);
  }

  void draw(VkCommandBuffer commands, uint32_t frame, uint32_t first, uint32_t count) {
    for (uint32_t i = first; i < first + count; ++i) {
      Item& item = items_[i];
      item.position[0] += i % kTurns == frame % kTurns ? 0.37F : 0;
      const uint32_t offset = i * kStride;
      vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE,
                        pipelines_[item.look[1] % pipelines_.size()]);
      vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel_.layout, 0, 1,
                              &sets_[item.look[1]], 1, &offset);
      vkCmdPushConstants(commands, kernel_.layout, VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof item,
                         &item);
      vkCmdDispatch(commands, 1 + item.look[1] % 4, 1, 1);
    }
  }

  void push_address(VkCommandBuffer commands, VkDeviceAddress address) const {
    sample::push(commands, kernel_, address);
  }

 private:
  static constexpr uint32_t kStride = 256;
  static constexpr VkDescriptorType kType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC;

  struct Item {
    std::array<float, 4> position;
    std::array<uint32_t, 4> look;
  };

  void create_pipelines() {
    const VkDescriptorSetLayoutBinding binding{0, kType, 1, VK_SHADER_STAGE_COMPUTE_BIT};
    const VkDescriptorSetLayoutCreateInfo set{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
                                              nullptr, 0, 1, &binding};
    vkCreateDescriptorSetLayout(gpu_.device, &set, nullptr, &kernel_.set_layout);
    const VkPushConstantRange range{VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof(Item)};
    const VkPipelineLayoutCreateInfo layout{VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO,
                                            nullptr,
                                            0,
                                            1,
                                            &kernel_.set_layout,
                                            1,
                                            &range};
    vkCreatePipelineLayout(gpu_.device, &layout, nullptr, &kernel_.layout);
    const VkComputePipelineCreateInfo info{
        .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .stage = {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
                  .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                  .module = gpu_.create_shader(kPlaceShader),
                  .pName = "main"},
        .layout = kernel_.layout};
    for (VkPipeline& pipeline : pipelines_) {
      check(vkCreateComputePipelines(gpu_.device, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline),
            "vkCreateComputePipelines");
    }
    vkDestroyShaderModule(gpu_.device, info.stage.module, nullptr);
  }

  void create_sets() {
    const VkDescriptorPoolSize size{kType, static_cast<uint32_t>(sets_.size())};
    const VkDescriptorPoolCreateInfo pool{
        VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, nullptr, 0, size.descriptorCount, 1, &size};
    vkCreateDescriptorPool(gpu_.device, &pool, nullptr, &kernel_.pool);
    const VkDescriptorSetAllocateInfo one{VK_STRUCTURE_TYPE_DESCRIPTOR_SET_ALLOCATE_INFO, nullptr,
                                          kernel_.pool, 1, &kernel_.set_layout};
    const VkDescriptorBufferInfo range{places_.buffer, 0, kStride};
    for (VkDescriptorSet& set : sets_) {
      check(vkAllocateDescriptorSets(gpu_.device, &one, &set), "vkAllocateDescriptorSets");
      const VkWriteDescriptorSet write{.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                       .dstSet = set,
                                       .descriptorCount = 1,
                                       .descriptorType = kType,
                                       .pBufferInfo = &range};
      vkUpdateDescriptorSets(gpu_.device, 1, &write, 0, nullptr);
    }
  }

  const sample::Gpu& gpu_;
  Heap places_;
  sample::Kernel kernel_;
  std::array<VkPipeline, 8> pipelines_{};
  std::array<VkDescriptorSet, 64> sets_{};
  std::vector<Item> items_;
};

void print_counts(std::initializer_list<const char*> names, uint64_t count) {
  for (const char* name : names) {
    std::printf("%s %s\n", name, std::to_string(count).c_str());
  }
}

void commands(uint32_t frame_count, uint32_t threads) {
  Frames frames(threads);
  Scene scene(frames.gpu);
  const uint32_t share = Scene::kItems / threads;
  std::span<const VkCommandBuffer> buffers;
  std::barrier meeting(threads);
  const auto work = [&](uint32_t thread) {
    for (uint32_t frame = 0; frame < frame_count; ++frame) {
      if (thread == 0) {
        buffers = frames.begin(frame);
      }
      meeting.arrive_and_wait();
      scene.draw(buffers[thread], frame, thread * share, share);
      meeting.arrive_and_wait();
      if (thread == 0) {
        frames.end(frame);
      }
    }
  };
  std::vector<std::jthread> helpers;
  for (uint32_t thread = 1; thread < threads; ++thread) {
    helpers.emplace_back(work, thread);
  }
  work(0);
  print_counts(
      {"vkCmdBindPipeline", "vkCmdBindDescriptorSets", "vkCmdPushConstants", "vkCmdDispatch"},
      uint64_t{frame_count} * Scene::kItems);
}

// The same items, in a program that has a device address and pushes it once a frame.
void adapted(uint32_t frame_count) {
  Frames frames(1, sample::with_addresses());
  Scene scene(frames.gpu);
  const sample::AddressedBuffer table = sample::create_addressed_buffer(frames.gpu, 4096);
  for (uint32_t frame = 0; frame < frame_count; ++frame) {
    VkCommandBuffer commands = frames.begin(frame)[0];
    scene.push_address(commands, table.address);
    scene.draw(commands, frame, 0, Scene::kItems);
    frames.end(frame);
  }
  vkDeviceWaitIdle(frames.gpu.device);
  frames.gpu.destroy(table);
  print_counts({"vkCmdBindPipeline", "vkCmdBindDescriptorSets", "vkCmdDispatch"},
               uint64_t{frame_count} * Scene::kItems);
  print_counts({"vkGetBufferDeviceAddress"}, 1);
}

void buffers(uint32_t frame_count) {
  constexpr VkDeviceSize kCount = 1000;
  constexpr VkDeviceSize kRoom = 4096;
  Frames frames(1);
  const sample::Gpu& gpu = frames.gpu;
  const Heap heap(gpu, kFramesInFlight * kCount * kRoom);
  std::array<std::vector<VkBuffer>, kFramesInFlight> made;
  const auto destroy = [&](std::vector<VkBuffer>& all) {
    for (VkBuffer buffer : all) {
      vkDestroyBuffer(gpu.device, buffer, nullptr);
    }
    all.clear();
  };
  for (uint32_t frame = 0; frame < frame_count; ++frame) {
    VkCommandBuffer commands = frames.begin(frame)[0];
    const uint32_t slot = frame % kFramesInFlight;
    destroy(made[slot]);
    for (VkDeviceSize i = 0; i < kCount; ++i) {
      VkBuffer buffer = made[slot].emplace_back(create_buffer(gpu, 256 * (1 + i % 16)));
      if (needs_of(gpu, buffer).size > kRoom) {
        sample::fail("a buffer does not fit its place");
      }
      vkBindBufferMemory(gpu.device, buffer, heap.memory, (slot * kCount + i) * kRoom);
      vkCmdFillBuffer(commands, buffer, 0, 256, frame);
    }
    frames.end(frame);
  }
  vkDeviceWaitIdle(gpu.device);
  for (std::vector<VkBuffer>& all : made) {
    destroy(all);
  }
  // The + 1 counts the heap's own buffer.
  print_counts({"vkCreateBuffer", "vkBindBufferMemory", "vkDestroyBuffer"},
               frame_count * kCount + 1);
  print_counts({"vkCmdFillBuffer"}, frame_count * kCount);
}

// A ring of model matrices at the start of a large mapping. All are copied there in every frame.
void mapped(uint32_t frame_count) {
  using Matrix = std::array<float, 16>;
  constexpr size_t kFrameBytes = size_t{2} << 20;
  Frames frames(1);
  const sample::Gpu& gpu = frames.gpu;
  const sample::Buffer ring =
      gpu.create_buffer(size_t{256} << 20, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  const Heap target(gpu, kFrameBytes);
  std::minstd_rand random(1);
  std::uniform_real_distribution<float> coordinate(-100, 100);
  std::vector<Matrix> matrices(kFrameBytes / sizeof(Matrix));
  for (Matrix& matrix : matrices) {
    const float angle = coordinate(random);
    const float x = coordinate(random);
    const float z = coordinate(random);
    const float cosine = std::cos(angle);
    const float sine = std::sin(angle);
    matrix = {cosine, 0, -sine, 0, 0, 1, 0, 0, sine, 0, cosine, 0, x, 0, z, 1};
  }
  for (uint32_t frame = 0; frame < frame_count; ++frame) {
    VkCommandBuffer commands = frames.begin(frame)[0];
    // Each of these items rotates a little and moves forward.
    for (size_t i = frame % kTurns; i < matrices.size(); i += kTurns) {
      Matrix& matrix = matrices[i];
      const float cosine = 0.99875F * matrix[0] - 0.05F * matrix[8];
      const float sine = 0.99875F * matrix[8] + 0.05F * matrix[0];
      matrix[0] = matrix[10] = cosine;
      matrix[2] = -sine;
      matrix[8] = sine;
      matrix[12] += sine;
      matrix[14] += cosine;
    }
    const VkBufferCopy region{frame % kFramesInFlight * kFrameBytes, 0, kFrameBytes};
    std::memcpy(&ring.bytes[region.srcOffset], matrices.data(), kFrameBytes);
    vkCmdCopyBuffer(commands, ring.handle, target.buffer, 1, &region);
    frames.end(frame);
  }
  vkDeviceWaitIdle(gpu.device);
  gpu.destroy(ring);
  print_counts({"vkCmdCopyBuffer"}, frame_count);
}

}  // namespace

int main(int count, char** words) {
  const std::string name = count == 3 ? words[1] : "";
  const auto frames = static_cast<uint32_t>(count == 3 ? std::strtoul(words[2], nullptr, 10) : 0);
  if (name == "commands" || name == "threads") {
    commands(frames, name == "threads" ? 2 : 1);
  } else if (name == "adapted") {
    adapted(frames);
  } else if (name == "buffers") {
    buffers(frames);
  } else if (name == "mapped") {
    mapped(frames);
  } else {
    sample::fail("usage: benchmark_load commands|threads|adapted|buffers|mapped FRAMES");
  }
}
