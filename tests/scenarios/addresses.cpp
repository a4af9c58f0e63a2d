// Each scenario leaves results that a replay computes only if it has got every address right.
#include "samples/support/addresses.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

#include "tests/scenarios/scenario.h"

namespace pointers {

using sample::AddressedBuffer;
using sample::create_addressed_buffer;
using scenario::kEveryUsage;
using scenario::verify;

constexpr uint32_t kWalk[] = {
#include "shaders/walk.comp.inc"
};
constexpr uint32_t kLookalikes[] = {
#include "shaders/lookalikes.comp.inc"
};
constexpr uint32_t kSources[] = {
#include "shaders/sources.comp.inc"
};
constexpr uint32_t kIdioms[] = {
#include "shaders/idioms.comp.inc"
};
constexpr uint32_t kMover[] = {
#include "shaders/mover.comp.inc"
};

// A walk's result has this layout too: the address of the largest node, and the sum.
struct Node {
  VkDeviceAddress next;
  uint32_t value;
  uint32_t padding = 0;
};

struct Walker {
  Walker() = default;
  Walker(const Walker&) = delete;
  Walker& operator=(const Walker&) = delete;
  ~Walker() {
    gpu.destroy(result);
    gpu.destroy(kernel);
  }

  void walk(VkCommandBuffer commands, VkDeviceAddress first) const {
    scenario::barrier(commands);
    sample::push(commands, kernel, std::array{first, result.address});
    sample::dispatch(commands, kernel, 1);
  }

  uint32_t sum() const { return result.as<Node>()[0].value; }

  uint32_t sum_from(VkDeviceAddress first) const {
    scenario::run(gpu, [&](VkCommandBuffer commands) { walk(commands, first); });
    return sum();
  }

  AddressedBuffer node(VkDeviceAddress next, uint32_t value, const char* name = "node",
                       VkDeviceSize size = 256) const {
    const AddressedBuffer buffer = create_addressed_buffer(gpu, size, kEveryUsage);
    gpu.name(VK_OBJECT_TYPE_BUFFER, buffer.handle, name);
    buffer.as<Node>()[0] = {next, value};
    return buffer;
  }

  void destroy(std::initializer_list<sample::Buffer> buffers) const {
    for (const sample::Buffer& buffer : buffers) {
      gpu.destroy(buffer);
    }
  }

  const sample::Gpu gpu{sample::with_addresses()};
  const sample::Kernel kernel = sample::create_pushing_kernel(gpu, kWalk);
  const AddressedBuffer result = create_addressed_buffer(gpu, sizeof(Node));
};

// The list reaches memory that the host never sees: by a copy, an update and a shader.
SCENARIO(addresses_on_the_move) {
  const Walker walker;
  const sample::Gpu& gpu = walker.gpu;
  const AddressedBuffer hidden = create_addressed_buffer(gpu, 256, kEveryUsage, 0);
  const AddressedBuffer last = walker.node(0, 1000);
  const sample::Buffer staging = gpu.create_buffer(64, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  const sample::Buffer source = gpu.create_buffer(sizeof(Node), kEveryUsage);

  // In the staging buffer, the address is not at a multiple of 8.
  const Node copied{hidden.address + 128, 1};
  std::memcpy(&staging.bytes[4], &copied, sizeof copied);
  const Node updated{hidden.address, 10};
  source.as<Node>()[0] = {last.address, 100};
  const sample::Kernel mover =
      gpu.create_kernel(kMover, {sample::storage_binding(0), sample::storage_binding(1)});
  gpu.bind_storage(mover, 0, {source.handle, 0, VK_WHOLE_SIZE});
  gpu.bind_storage(mover, 1, {hidden.handle, 0, sizeof(Node)});
  scenario::run(gpu, [&](VkCommandBuffer commands) {
    scenario::copy(commands, staging.handle, hidden.handle, {4, 64, sizeof copied});
    vkCmdUpdateBuffer(commands, hidden.handle, 128, sizeof updated, &updated);
    sample::dispatch(commands, mover, sizeof(Node) / 4);
  });
  walker.destroy({staging, source});
  verify(walker.sum_from(hidden.address + 64) == 1111, "the sum");
  gpu.destroy(mover);
  walker.destroy({hidden, last});
}

// Only some bytes of a pointer change; or the pointer comes after the submit; or the host changes
// one that the device wrote.
SCENARIO(addresses_that_change) {
  const Walker walker;
  const sample::Gpu& gpu = walker.gpu;
  const AddressedBuffer nodes = walker.node(0, 1, "nodes", 4096);
  for (uint32_t i = 1; i < 20; ++i) {
    nodes.as<Node>()[i * 10] = {0, i * 100};
  }
  for (uint32_t i = 1; i < 20; ++i) {
    nodes.as<Node>()[0].next = nodes.address + sizeof(Node) * i * 10;
    verify(walker.sum_from(nodes.address) == 1 + i * 100, "the sum");
  }

  VkSemaphore timeline = gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  scenario::submit_held(
      gpu, gpu.record([&](VkCommandBuffer commands) { walker.walk(commands, nodes.address); }),
      timeline);
  nodes.as<Node>()[0].next = nodes.address + sizeof(Node) * 10;
  scenario::release(gpu, timeline);
  vkQueueWaitIdle(gpu.queue);
  verify(walker.sum() == 101, "the sum of what was written late");
  vkDestroySemaphore(gpu.device, timeline, nullptr);

  walker.result.as<Node>()[0].next += sizeof(Node) * 10;
  verify(walker.sum_from(walker.result.address) == 301, "the sum from the result");
  gpu.destroy(nodes);
}

// A new buffer may get the previous buffer's address, so that the pointer to it has the same bytes.
// The memory is mapped again for each write. The scenario does not check the results itself.
SCENARIO(address_that_comes_back) {
  const Walker walker;
  const sample::Gpu& gpu = walker.gpu;
  const AddressedBuffer head = create_addressed_buffer(gpu, 64);
  vkUnmapMemory(gpu.device, head.memory);
  for (uint32_t round = 1; round <= 6; ++round) {
    const AddressedBuffer tail = walker.node(0, round * 10, "tail", 512);
    void* data = nullptr;
    sample::check(vkMapMemory(gpu.device, head.memory, 16, sizeof(Node), 0, &data), "vkMapMemory");
    *static_cast<Node*>(data) = {tail.address, 1};
    vkUnmapMemory(gpu.device, head.memory);
    walker.sum_from(head.address + 16);
    gpu.destroy(tail);
  }
  gpu.destroy(head);
}

// Each place holds both a device address, and the same number as plain data.
SCENARIO(addresses_and_lookalikes) {
  const sample::Gpu gpu(sample::with_addresses());
  const AddressedBuffer numbers = create_addressed_buffer(gpu, 64);
  const AddressedBuffer table = create_addressed_buffer(gpu, 64);
  const sample::Buffer plain = gpu.create_buffer(16, kEveryUsage);
  const sample::Buffer echo = gpu.create_buffer(8, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  numbers.as<uint32_t>()[0] = 11;
  numbers.as<uint32_t>()[4] = 13;
  const std::array<uint64_t, 6> entries{numbers.address,      numbers.address,      0,
                                        numbers.address + 16, numbers.address + 16, 0};
  std::ranges::copy(entries, table.as<uint64_t>().begin());
  plain.as<uint64_t>()[0] = table.address;

  const sample::Kernel kernel = sample::create_pushing_kernel(gpu, kLookalikes);
  gpu.bind_storage(kernel, 0, {plain.handle, 0, VK_WHOLE_SIZE});
  scenario::run(gpu, [&](VkCommandBuffer commands) {
    sample::push(commands, kernel, std::array{table.address, table.address});
    sample::dispatch(commands, kernel, 1);
    vkCmdUpdateBuffer(commands, echo.handle, 0, sizeof numbers.address, &numbers.address);
  });
  verify(plain.as<uint64_t>()[1] != 0, "a result");
  gpu.destroy(kernel);
  for (const sample::Buffer& buffer :
       {plain, echo, sample::Buffer(numbers), sample::Buffer(table)}) {
    gpu.destroy(buffer);
  }
}

SCENARIO(addresses_from_everywhere) {
  const sample::Gpu gpu(sample::with_addresses());
  const AddressedBuffer numbers = create_addressed_buffer(gpu, 256);
  const auto number = [&](uint32_t index, uint32_t value) {
    numbers.as<uint32_t>()[size_t{index} * 4] = value;
    return numbers.address + size_t{index} * 16;
  };
  const std::array<uint32_t, 3> constants{2, static_cast<uint32_t>(number(0, 1)),
                                          static_cast<uint32_t>(numbers.address >> 32U)};
  const std::array<VkSpecializationMapEntry, 3> entries{{{0, 0, 4}, {1, 4, 4}, {2, 8, 4}}};
  const VkSpecializationInfo specialization{3, entries.data(), sizeof constants, constants.data()};
  const sample::Kernel kernel = sample::create_pushing_kernel(
      gpu, kSources,
      {sample::storage_binding(0),
       {1, VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK, 16, VK_SHADER_STAGE_COMPUTE_BIT},
       {2, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, 1, VK_SHADER_STAGE_COMPUTE_BIT}},
      &specialization);

  const sample::Buffer sums = gpu.create_buffer(8, kEveryUsage);
  const sample::Buffer ring = gpu.create_buffer(512, kEveryUsage);
  const VkDeviceAddress halves = number(2, 100);
  std::memcpy(&ring.bytes[256 + 4], &halves, sizeof halves);
  ring.as<VkDeviceAddress>()[256 / 8 + 2] = numbers.address + 128;
  numbers.as<VkDeviceAddress>()[128 / 8] = number(3, 1000);

  const std::array<VkDeviceAddress, 2> inlined{number(1, 10)};
  const VkWriteDescriptorSetInlineUniformBlock block{
      VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK, nullptr, 16, inlined.data()};
  const VkDescriptorBufferInfo part{ring.handle, 0, 32};
  const std::array<VkWriteDescriptorSet, 2> writes{
      {{VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, &block, kernel.set, 1, 0, 16,
        VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK},
       {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, nullptr, kernel.set, 2, 0, 1,
        VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC, nullptr, &part}}};
  vkUpdateDescriptorSets(gpu.device, 2, writes.data(), 0, nullptr);
  gpu.bind_storage(kernel, 0, {sums.handle, 0, VK_WHOLE_SIZE});

  scenario::run(gpu, [&](VkCommandBuffer commands) {
    const uint32_t offset = 256;
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel.pipeline);
    vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, kernel.layout, 0, 1,
                            &kernel.set, 1, &offset);
    // Push the value in halves, and then only the half that changes.
    sample::push(commands, kernel, static_cast<uint32_t>(number(4, 10000)));
    sample::push(commands, kernel, std::array{constants[2], 0U}, 4);
    vkCmdDispatch(commands, 1, 1, 1);
    sample::push(commands, kernel, static_cast<uint32_t>(number(5, 20000)));
    sample::push(commands, kernel, 1U, 8);
    vkCmdDispatch(commands, 1, 1, 1);
  });
  verify(sums.as<uint32_t>()[0] == 11112 && sums.as<uint32_t>()[1] == 21112, "the sums");
  gpu.destroy(kernel);
  for (const sample::Buffer& buffer : {sums, ring, sample::Buffer(numbers)}) {
    gpu.destroy(buffer);
  }
}

// The host fills one buffer that has an address while work that stores through another is pending.
SCENARIO(addresses_in_flight) {
  const Walker walker;
  const sample::Gpu& gpu = walker.gpu;
  const AddressedBuffer ring = walker.node(0, 0, "ring", 4096);
  for (uint32_t frame = 0; frame < 40; ++frame) {
    ring.as<Node>()[frame] = {frame > 0 ? ring.address + (frame - 1) * sizeof(Node) : 0, frame};
    gpu.submit(gpu.record([&](VkCommandBuffer commands) {
      walker.walk(commands, ring.address + frame * sizeof(Node));
    }));
  }
  vkQueueWaitIdle(gpu.queue);
  verify(walker.sum() == 780, "the sum");
  gpu.destroy(ring);
}

// Pointer arithmetic that a replay must see through. The first dispatch leaves a pointer for the
// second.
SCENARIO(address_idioms) {
  const sample::Gpu gpu(sample::with_addresses());
  const AddressedBuffer numbers = create_addressed_buffer(gpu, 64);
  const AddressedBuffer table = create_addressed_buffer(gpu, 64);
  const sample::Buffer out = gpu.create_buffer(16, kEveryUsage);
  std::ranges::copy(std::array{1U, 2U, 4U, 8U, 100U, 1000U}, numbers.as<uint32_t>().begin());
  table.as<VkDeviceAddress>()[1] = numbers.address + 20;
  table.as<VkDeviceAddress>()[4] = numbers.address + 16;
  const sample::Kernel kernel = sample::create_pushing_kernel(gpu, kIdioms);
  gpu.bind_storage(kernel, 0, {out.handle, 0, VK_WHOLE_SIZE});
  for (const uint64_t pass : {0, 1}) {
    scenario::run(gpu, [&](VkCommandBuffer commands) {
      sample::push(commands, kernel,
                   std::array{numbers.address, numbers.address + 16, table.address + 16, pass});
      sample::dispatch(commands, kernel, 1);
    });
  }
  verify(out.as<uint32_t>()[2] == 1115, "the sum");
  gpu.destroy(kernel);
  for (const sample::Buffer& buffer : {out, sample::Buffer(numbers), sample::Buffer(table)}) {
    gpu.destroy(buffer);
  }
}

// The device stores to a buffer once, over a pointer. The host changes it much later, while other
// work is pending.
SCENARIO(address_target_reused) {
  const Walker walker;
  const sample::Gpu& gpu = walker.gpu;
  const AddressedBuffer nodes = walker.node(0, 5);
  const AddressedBuffer target = walker.node(0, 0);
  target.as<VkDeviceAddress>()[1] = nodes.address;
  scenario::run(gpu, [&](VkCommandBuffer commands) {
    sample::push(commands, walker.kernel, std::array{nodes.address, target.address});
    sample::dispatch(commands, walker.kernel, 1);
    scenario::barrier(commands);
    vkCmdFillBuffer(commands, target.handle, 12, 4, 77);
  });
  for (int i = 0; i < 30; ++i) {
    gpu.submit(gpu.record([&](VkCommandBuffer commands) { walker.walk(commands, nodes.address); }));
  }
  target.as<Node>()[0].value = 600;
  vkQueueWaitIdle(gpu.queue);
  verify(walker.sum_from(target.address) == 605, "the sum");
  scenario::run(gpu, [&](VkCommandBuffer commands) {
    scenario::copy(commands, target.handle, nodes.handle, {8, 8, 8});
  });
  walker.destroy({nodes, target});
}

// load_pointers DISPATCHES, for the benchmark: each follows a pushed pointer into a ring, and from
// there to one of 100,000 pairs of nodes. A frame has a thousand, and frees a buffer.
SCENARIO(load_pointers, .examples = {{"1000"}}) {
  constexpr uint64_t kPairs = 100'000;
  constexpr uint64_t kPerFrame = 1000;
  const Walker walker;
  const sample::Gpu& gpu = walker.gpu;
  const AddressedBuffer scene = walker.node(0, 0, "scene", 2 * kPairs * sizeof(Node));
  const AddressedBuffer ring = walker.node(0, 0, "ring", kPerFrame * sizeof(Node));
  for (uint64_t i = 0; i < kPairs; ++i) {
    scene.as<Node>()[i] = {scene.address + (kPairs + i) * sizeof(Node), 1};
  }
  VkCommandBuffer commands = gpu.allocate_commands();
  for (uint64_t frame = 0; frame < std::strtoull(arguments[0], nullptr, 10) / kPerFrame; ++frame) {
    const AddressedBuffer passing = walker.node(0, 0);
    sample::begin(commands);
    for (uint64_t i = 0; i < kPerFrame; ++i) {
      ring.as<Node>()[i] = {scene.address + (frame * kPerFrame + i) * 7 % kPairs * sizeof(Node), 1};
      walker.walk(commands, ring.address + i * sizeof(Node));
    }
    sample::check(vkEndCommandBuffer(commands), "vkEndCommandBuffer");
    gpu.submit(commands);
    gpu.destroy(passing);
    vkQueueWaitIdle(gpu.queue);
  }
  walker.destroy({scene, ring});
}

// address_freed WHICH: "tail" is reached by the pending work, "bystander" and "replaced" are not.
SCENARIO(address_freed, .examples = {{"bystander"}}) {
  const Walker walker;
  const sample::Gpu& gpu = walker.gpu;
  std::map<std::string, AddressedBuffer> nodes;
  for (const char* name : {"bystander", "replaced", "tail"}) {
    nodes[name] = walker.node(0, 10, name);
  }
  const AddressedBuffer head = walker.node(nodes["replaced"].address, 1, "head");
  verify(walker.sum_from(head.address) == 11, "the sum");
  head.as<Node>()[0].next = nodes["tail"].address;
  gpu.submit(gpu.record([&](VkCommandBuffer commands) { walker.walk(commands, head.address); }));

  // The buffer's memory stays allocated, so that the pending work crashes no driver.
  vkDestroyBuffer(gpu.device, std::exchange(nodes.at(arguments[0]).handle, {}), nullptr);
  vkQueueWaitIdle(gpu.queue);
  walker.destroy({head, nodes["bystander"], nodes["replaced"], nodes["tail"]});
}

}  // namespace pointers
