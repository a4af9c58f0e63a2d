// What a trim takes from before its range, for commands that no test driver has.
#include <gmock/gmock.h>
#include <sys/mman.h>

#include "replay/trim/transfer_usage.h"
#include "tests/support/fake_run.h"
#include "trace_format/container/file_writer.h"
#include "trace_format/container/trace_writer.h"

namespace vkreel::test {
namespace {

class TrimPlan : public testing::Test, protected FakeRun {
 protected:
  // Returns the number of the submit.
  CallNumber submit(const std::function<void(VkCommandBuffer)>& record) {
    VkCommandBuffer commands = allocate_commands(command_pool_);
    const VkCommandBufferBeginInfo begin{};
    call(vkBeginCommandBuffer, args::vkBeginCommandBuffer{commands, &begin});
    record(commands);
    call(vkEndCommandBuffer, args::vkEndCommandBuffer{commands});
    submit_batches(queue_, {{{commands}, {}, {}}}, VK_NULL_HANDLE);
    return next.number;
  }

  CallNumber submit_query() {
    return submit([&](VkCommandBuffer commands) {
      call(vkCmdResetQueryPool, args::vkCmdResetQueryPool{commands, queries_, 1, 1});
      call(vkCmdBeginQuery, args::vkCmdBeginQuery{commands, queries_, 1});
      call(vkCmdEndQuery, args::vkCmdEndQuery{commands, queries_, 1});
    });
  }

  // The range is the last call.
  trim::TrimPlan plan() {
    trace::Builder header;
    const auto names = header.CreateString(trace::command_names());
    trace::FileWriter writer(
        file_, trace::finish(header, fb::CreateHeader(header, 0, 0, names, 0, 0, 0, sizeof(void*))),
        1);
    writer.move_to(1, 1);
    for (const auto& [each, arguments] : calls) {
      trace::Call copy = each;
      copy.arguments = arguments.bytes();
      writer.add(copy);
    }
    writer.finish();
    trace_.emplace(descriptor_path(file_.descriptor()));
    scope_.first_call = scope_.last_call = next.number;
    trim::TrimPlan made = trim::make_plan(*trace_, scope_, [](CallNumber) {});
    trim::add_transfer_usage(*trace_, made, scope_.last_call, [](CallNumber) {});
    return made;
  }

  VkQueue queue_ = get_queue();
  VkCommandPool command_pool_ = create_command_pool();
  VkQueryPool queries_ = create<args::vkCreateQueryPool, VkQueryPool>(
      vkCreateQueryPool,
      VkQueryPoolCreateInfo{.queryType = VK_QUERY_TYPE_OCCLUSION, .queryCount = 2});
  trim::TrimScope scope_;
  File file_{memfd_create("trace", MFD_CLOEXEC), "trace"};
  std::optional<trace::Trace> trace_;
};

TEST_F(TrimPlan, QueriesThatAreCopiedToAnAddressKeepTheSubmitThatLastWroteThem) {
  submit_query();
  const CallNumber last_write = submit_query();
  submit([&](VkCommandBuffer commands) {
    const VkStridedDeviceAddressRangeKHR target{0x10000, 8, 8};
    call(vkCmdCopyQueryPoolResultsToMemoryKHR,
         args::vkCmdCopyQueryPoolResultsToMemoryKHR{commands, queries_, 1, 1, &target});
  });
  EXPECT_THAT(plan().submits_with_commands, testing::ElementsAre(last_write));
}

TEST_F(TrimPlan, TheResultOfOneQueryChangesItsBufferEvenWithAStrideOfZero) {
  VkBuffer buffer = create_buffer();
  auto* memory = create<args::vkAllocateMemory, VkDeviceMemory>(
      vkAllocateMemory, VkMemoryAllocateInfo{.allocationSize = 256});
  call(vkBindBufferMemory, args::vkBindBufferMemory{device, buffer, memory, 0});
  const auto read = [&](VkCommandBuffer commands) {
    const VkBufferCopy region{16, 32, 4};
    call(vkCmdCopyBuffer, args::vkCmdCopyBuffer{commands, buffer, buffer, 1, &region});
  };
  scope_.forced_calls.insert(submit(read));
  submit_query();
  submit([&](VkCommandBuffer commands) {
    call(vkCmdCopyQueryPoolResults,
         args::vkCmdCopyQueryPoolResults{commands, queries_, 1, 1, buffer, 16, 0});
  });
  const CallNumber second_read = submit(read);
  EXPECT_THAT(plan().snapshots[second_read].memory, testing::SizeIs(1));
}

TEST_F(TrimPlan, AStoredImageGetsTransferUsageInTheFlagsThatCount) {
  auto wide = api::make<VkImageUsageFlags2CreateInfoKHR>();
  wide.usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
  auto* image = create<args::vkCreateImage, VkImage>(vkCreateImage,
                                                     VkImageCreateInfo{.pNext = &wide,
                                                                       .format = VK_FORMAT_R8_UNORM,
                                                                       .extent = {1, 1, 1},
                                                                       .mipLevels = 1,
                                                                       .arrayLayers = 1});
  submit([&](VkCommandBuffer commands) {
    const VkImageMemoryBarrier barrier{.newLayout = VK_IMAGE_LAYOUT_GENERAL,
                                       .image = image,
                                       .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    call(vkCmdPipelineBarrier, args::vkCmdPipelineBarrier{.commandBuffer = commands,
                                                          .imageMemoryBarrierCount = 1,
                                                          .pImageMemoryBarriers = &barrier});
  });
  submit([&](VkCommandBuffer commands) {
    const VkBufferImageCopy region{0, 0, 0, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}, {}, {1, 1, 1}};
    call(vkCmdCopyImageToBuffer,
         args::vkCmdCopyImageToBuffer{commands, image, VK_IMAGE_LAYOUT_GENERAL, create_buffer(), 1,
                                      &region});
  });
  plan();

  VkFlags64 usage = 0;
  trace::Reader reader(*trace_);
  while (const trace::Event* event = reader.next()) {
    if (const auto& each = std::get<trace::Call>(*event); each.command == vkCreateImage) {
      const auto* info = api::as<args::vkCreateImage>(reader.decode(each)->value).pCreateInfo;
      usage = api::find_in_chain<VkImageUsageFlags2CreateInfoKHR>(info)->usage;
    }
  }
  EXPECT_EQ(usage, VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT);
}

}  // namespace
}  // namespace vkreel::test
