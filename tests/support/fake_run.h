// Gives a checker calls that a test makes up, with no driver. Each handle is its own id.
#pragma once

#include "replay/lifetime/checker.h"
#include "tests/support/fake_program.h"

namespace vkreel::test {

namespace args = api::args;

struct Signal {
  VkSemaphore semaphore = VK_NULL_HANDLE;
  uint64_t value = 0;
  VkPipelineStageFlags2 stages = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT;
};

struct FakeBatch {
  std::vector<VkCommandBuffer> commands;
  std::vector<Signal> waits;
  std::vector<Signal> signals;
};

class NumberedAllocators : public FakeProgram {
 public:
  using FakeProgram::identify;
  AllocatorId identify(const VkAllocationCallbacks& callbacks) override {
    return codec::id_of(callbacks.pUserData);
  }
  // The encoder drops a binary semaphore's value, and these tests need every value.
  bool is_binary(VkSemaphore /*semaphore*/) override { return false; }
};

class FakeRun {
 public:
  using enum api::Command;

  FakeRun() { call(vkCreateDevice, args::vkCreateDevice{nullptr, nullptr, nullptr, &device}); }

  template <typename Handle>
  Handle fresh() {
    return api::make_handle<Handle>(++last_id_);
  }

  template <typename Arguments>
  void call(api::Command command, const Arguments& arguments, VkResult result = VK_SUCCESS) {
    call(command, api::describe<Arguments>(), &arguments, static_cast<uint32_t>(result));
  }

  void call(api::Command command, const api::StructInfo& type, const void* arguments,
            uint64_t result) {
    trace::Call each = next;
    each.number = ++next.number;
    each.command = command;
    each.result = result;
    program.scratch.reset();
    const ByteBuffer& bytes = calls.emplace_back(each, program.encode(type, arguments)).second;
    codec::Decoded decoded = decoder_.decode(type, bytes.bytes());
    // Most tests pass null for required handles that do not matter to them.
    decoded.forbidden_nulls =
        checks_nulls ? decoded.forbidden_nulls : decoded.forbidden_nulls.first(0);
    checker.observe(each, decoded);
  }

  // For a command that takes a device, a create info, an allocator and an output.
  template <typename Arguments, typename Handle, typename Info>
  Handle create(api::Command command, const Info& info,
                const VkAllocationCallbacks* allocator = nullptr) {
    Handle handle = fresh<Handle>();
    call(command, Arguments{device, &info, allocator, &handle});
    return handle;
  }

  VkQueue get_queue() {
    auto* queue = fresh<VkQueue>();
    call(vkGetDeviceQueue, args::vkGetDeviceQueue{device, 0, 0, &queue});
    return queue;
  }

  VkBuffer create_buffer(const VkAllocationCallbacks* allocator = nullptr) {
    return create<args::vkCreateBuffer, VkBuffer>(vkCreateBuffer, VkBufferCreateInfo{.size = 256},
                                                  allocator);
  }

  static VkDeviceAddress address_of(VkBuffer buffer) {
    return 0x7f00'0000'0000 + VkDeviceAddress{codec::id_of(buffer)} * 0x10000;
  }

  void query_address(VkBuffer buffer) {
    const VkBufferDeviceAddressInfo info{.buffer = buffer};
    const args::vkGetBufferDeviceAddress get{device, &info};
    call(vkGetBufferDeviceAddress, api::describe<args::vkGetBufferDeviceAddress>(), &get,
         address_of(buffer));
  }

  // Returns a pipeline layout with no sets, which is created on first use.
  VkPipelineLayout pipeline_layout() {
    if (pipeline_layout_ == VK_NULL_HANDLE) {
      pipeline_layout_ = create<args::vkCreatePipelineLayout, VkPipelineLayout>(
          vkCreatePipelineLayout, VkPipelineLayoutCreateInfo{});
    }
    return pipeline_layout_;
  }

  VkFence create_fence(VkFenceCreateFlags flags = 0) {
    return create<args::vkCreateFence, VkFence>(vkCreateFence, VkFenceCreateInfo{.flags = flags});
  }

  VkSemaphore create_semaphore(VkSemaphoreType type) {
    const VkSemaphoreTypeCreateInfo typed{.sType = VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
                                          .semaphoreType = type};
    return create<args::vkCreateSemaphore, VkSemaphore>(vkCreateSemaphore,
                                                        api::make<VkSemaphoreCreateInfo>(&typed));
  }

  VkCommandPool create_command_pool() {
    return create<args::vkCreateCommandPool, VkCommandPool>(vkCreateCommandPool,
                                                            VkCommandPoolCreateInfo{});
  }

  VkCommandBuffer allocate_commands(VkCommandPool pool) {
    auto* commands = fresh<VkCommandBuffer>();
    const VkCommandBufferAllocateInfo info{.commandPool = pool, .commandBufferCount = 1};
    call(vkAllocateCommandBuffers, args::vkAllocateCommandBuffers{device, &info, &commands});
    return commands;
  }

  // A set whose bindings are numbered from 0, and have these flags and `count` descriptors each.
  VkDescriptorSet create_set(VkDescriptorType type,
                             const std::vector<VkDescriptorBindingFlags>& flags,
                             uint32_t count = 1) {
    std::vector<VkDescriptorSetLayoutBinding> bindings(flags.size(), {0, type, count});
    const auto size = static_cast<uint32_t>(flags.size());
    for (uint32_t i = 0; i < size; ++i) {
      bindings[i].binding = i;
    }
    const VkDescriptorSetLayoutBindingFlagsCreateInfo extra{
        VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO, nullptr, size,
        flags.data()};
    auto* layout = create<args::vkCreateDescriptorSetLayout, VkDescriptorSetLayout>(
        vkCreateDescriptorSetLayout,
        VkDescriptorSetLayoutCreateInfo{{}, &extra, 0, size, bindings.data()});
    auto* pool = create<args::vkCreateDescriptorPool, VkDescriptorPool>(
        vkCreateDescriptorPool, VkDescriptorPoolCreateInfo{});
    auto* set = fresh<VkDescriptorSet>();
    const VkDescriptorSetAllocateInfo info{{}, nullptr, pool, 1, &layout};
    call(vkAllocateDescriptorSets, args::vkAllocateDescriptorSets{device, &info, &set});
    return set;
  }

  void bind_set(VkCommandBuffer commands, VkDescriptorSet set) {
    call(vkCmdBindDescriptorSets,
         args::vkCmdBindDescriptorSets{commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline_layout(),
                                       0, 1, &set});
  }

  void submit_batches(VkQueue queue, const std::vector<FakeBatch>& batches, VkFence fence,
                      VkResult result = VK_SUCCESS) {
    codec::Arena arena;
    const auto semaphores = [&](const std::vector<Signal>& signals) {
      const auto infos = arena.allocate<VkSemaphoreSubmitInfo>(signals.size());
      std::ranges::transform(signals, infos.begin(), [](const Signal& each) {
        return VkSemaphoreSubmitInfo{{}, nullptr, each.semaphore, each.value, each.stages};
      });
      return infos.data();
    };
    const auto size = [](const auto& list) { return static_cast<uint32_t>(list.size()); };
    std::vector<VkSubmitInfo2> infos;
    for (const FakeBatch& batch : batches) {
      const auto buffers = arena.allocate<VkCommandBufferSubmitInfo>(batch.commands.size());
      std::ranges::transform(batch.commands, buffers.begin(), [](VkCommandBuffer each) {
        return VkCommandBufferSubmitInfo{.commandBuffer = each};
      });
      infos.push_back({{},
                       nullptr,
                       0,
                       size(batch.waits),
                       semaphores(batch.waits),
                       size(buffers),
                       buffers.data(),
                       size(batch.signals),
                       semaphores(batch.signals)});
    }
    call(vkQueueSubmit2, args::vkQueueSubmit2{queue, size(infos), infos.data(), fence}, result);
  }

  void wait(std::vector<VkFence> fences, VkBool32 all = VK_TRUE, VkResult result = VK_SUCCESS) {
    call(vkWaitForFences,
         args::vkWaitForFences{device, static_cast<uint32_t>(fences.size()), fences.data(), all, 0},
         result);
  }

  void wait_for(Signal signal) {
    const VkSemaphoreWaitInfo info{{}, nullptr, 0, 1, &signal.semaphore, &signal.value};
    call(vkWaitSemaphores, args::vkWaitSemaphores{device, &info, 0});
  }

  trace::Call next;  // Gives the next call its thread and its times.
  std::vector<std::pair<trace::Call, ByteBuffer>> calls;  // The calls so far, with their arguments.
  bool checks_nulls = false;
  NumberedAllocators program;
  trace::Facts facts;
  std::vector<lifetime::Finding> every_finding;  // Includes repeated findings.
  lifetime::Checker checker{facts, [this](const lifetime::Finding& finding) {
                              every_finding.push_back(finding);
                              return true;
                            }};

 private:
  uint64_t last_id_ = 0;
  VkPipelineLayout pipeline_layout_ = VK_NULL_HANDLE;
  codec::Decoder decoder_;

 public:
  VkDevice device = fresh<VkDevice>();
};

}  // namespace vkreel::test
