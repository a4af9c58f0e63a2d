// Follows one address through calls that are made up for the purpose. Each handle is its own id.
#include <gmock/gmock.h>

#include "replay/addresses/tracker.h"
#include "tests/support/fake_program.h"

namespace vkreel::addresses {
namespace {

constexpr uint32_t kFromDescriptor[] = {
#include "shaders/from_descriptor.comp.inc"
};
constexpr uint32_t kFromPushConstants[] = {
#include "shaders/walk.comp.inc"
};

// The shader stores through the address at the start of `table_`, which its descriptor names.
class TrackedAddress : public testing::Test {
 protected:
  using enum api::Command;

  static constexpr VkDeviceAddress kTable = 0x10000;
  static constexpr VkDeviceAddress kTarget = 0x20000;
  static constexpr uint64_t kBufferSize = 256;

  TrackedAddress() {
    set_ = create_set();
    write_buffer(set_);
  }

  template <typename Handle>
  Handle fresh() {
    return api::make_handle<Handle>(++last_id_);
  }

  template <typename Arguments>
  void call(api::Command command, const Arguments& arguments, uint64_t result = 0) {
    program_.scratch.reset();
    tracker_.observe(
        trace::Call{.number = ++last_call_, .command = command, .result = result},
        decoder_.decode(api::describe<Arguments>(), program_.encode(arguments).bytes()));
  }

  template <typename Arguments, typename Handle>
  Handle create(api::Command command, const auto& info) {
    auto handle = fresh<Handle>();
    call(command, Arguments{device_, &info, nullptr, &handle});
    return handle;
  }

  VkBuffer create_buffer(VkDeviceAddress address) {
    auto* buffer = create<api::args::vkCreateBuffer, VkBuffer>(
        vkCreateBuffer, VkBufferCreateInfo{.size = kBufferSize});
    const VkBufferDeviceAddressInfo info{.buffer = buffer};
    call(vkGetBufferDeviceAddress, api::args::vkGetBufferDeviceAddress{device_, &info}, address);
    return buffer;
  }

  VkPipeline create_pipeline(std::span<const uint32_t> code) {
    const VkShaderModuleCreateInfo module{VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO, nullptr, 0,
                                          code.size_bytes(), code.data()};
    const VkComputePipelineCreateInfo info{
        .stage = {.pNext = &module, .stage = VK_SHADER_STAGE_COMPUTE_BIT, .pName = "main"}};
    auto* pipeline = fresh<VkPipeline>();
    call(vkCreateComputePipelines,
         api::args::vkCreateComputePipelines{device_, {}, 1, &info, nullptr, &pipeline});
    return pipeline;
  }

  VkDescriptorSet create_set() {
    const VkDescriptorSetLayoutBinding binding{0, VK_DESCRIPTOR_TYPE_MUTABLE_EXT, 1};
    auto* layout = create<api::args::vkCreateDescriptorSetLayout, VkDescriptorSetLayout>(
        vkCreateDescriptorSetLayout,
        VkDescriptorSetLayoutCreateInfo{.bindingCount = 1, .pBindings = &binding});
    auto* set = fresh<VkDescriptorSet>();
    const VkDescriptorSetAllocateInfo info{.descriptorSetCount = 1, .pSetLayouts = &layout};
    call(vkAllocateDescriptorSets, api::args::vkAllocateDescriptorSets{device_, &info, &set});
    return set;
  }

  void write_buffer(VkDescriptorSet set) {
    const VkDescriptorBufferInfo info{table_, 0, VK_WHOLE_SIZE};
    update({.dstSet = set,
            .descriptorCount = 1,
            .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
            .pBufferInfo = &info});
  }

  void write_image(VkDescriptorSet set) {
    const VkDescriptorImageInfo info{.imageView = fresh<VkImageView>()};
    update({.dstSet = set,
            .descriptorCount = 1,
            .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_IMAGE,
            .pImageInfo = &info});
  }

  void update(const VkWriteDescriptorSet& write) {
    call(vkUpdateDescriptorSets, api::args::vkUpdateDescriptorSets{device_, 1, &write});
  }

  VkCommandBuffer record(const std::function<void(VkCommandBuffer)>& body) {
    auto* commands = fresh<VkCommandBuffer>();
    const VkCommandBufferAllocateInfo info{.commandBufferCount = 1};
    call(vkAllocateCommandBuffers, api::args::vkAllocateCommandBuffers{device_, &info, &commands});
    call(vkBeginCommandBuffer, api::args::vkBeginCommandBuffer{commands});
    body(commands);
    call(vkEndCommandBuffer, api::args::vkEndCommandBuffer{commands});
    return commands;
  }

  VkCommandBuffer record_upload() {
    return record([this](VkCommandBuffer commands) {
      call(vkCmdUpdateBuffer,
           api::args::vkCmdUpdateBuffer{commands, table_, 0, sizeof kTarget, &kTarget});
    });
  }

  VkCommandBuffer record_dispatch() {
    return record([this](VkCommandBuffer commands) {
      constexpr VkPipelineBindPoint kPoint = VK_PIPELINE_BIND_POINT_COMPUTE;
      call(vkCmdBindPipeline, api::args::vkCmdBindPipeline{commands, kPoint, pipeline_});
      call(vkCmdBindDescriptorSets,
           api::args::vkCmdBindDescriptorSets{commands, kPoint, {}, 0, 1, &set_});
      call(vkCmdDispatch, api::args::vkCmdDispatch{commands, 1, 1, 1});
    });
  }

  ReachedAddresses submit(VkQueue queue, const common::Batch& batch) {
    call(vkQueueSubmit, api::args::vkQueueSubmit{queue});
    return tracker_.run(batch);
  }

  bool reaches_target(std::vector<VkCommandBuffer> commands) {
    return std::ranges::count(submit(queue_, {.command_buffers = std::move(commands)}).live,
                              codec::id_of(target_), &ReachedAddress::object) > 0;
  }

  // Whether the address is still in the table after that command.
  template <typename Arguments>
  bool survives(api::Command command, Arguments arguments) {
    VkCommandBuffer between = record([&](VkCommandBuffer commands) {
      arguments.commandBuffer = commands;
      call(command, arguments);
    });
    return reaches_target({record_upload(), between, record_dispatch()});
  }

  VkSemaphore create_timeline() {
    const VkSemaphoreTypeCreateInfo type{VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, nullptr,
                                         VK_SEMAPHORE_TYPE_TIMELINE};
    return create<api::args::vkCreateSemaphore, VkSemaphore>(vkCreateSemaphore,
                                                             VkSemaphoreCreateInfo{.pNext = &type});
  }

  CandidateUse use_of_last_candidate() const {
    return uses_.use_of({.serial = tracker_.scanner().last_serial()});
  }

  uint64_t last_id_ = 0;
  CallNumber last_call_ = 0;
  test::FakeProgram program_;
  codec::Decoder decoder_;
  CandidateUses uses_;
  AddressTracker tracker_{&uses_};
  VkDevice device_ = fresh<VkDevice>();
  VkQueue queue_ = fresh<VkQueue>();
  VkBuffer table_ = create_buffer(kTable);
  VkBuffer target_ = create_buffer(kTarget);
  VkPipeline pipeline_ = create_pipeline(kFromDescriptor);
  VkDescriptorSet set_ = VK_NULL_HANDLE;
};

TEST_F(TrackedAddress, ABatchBehindABlockedOneSeesWhatIsWrittenBeforeItsRelease) {
  VkSemaphore timeline = create_timeline();
  submit(queue_, {.waits = {{timeline, 1}}});
  submit(queue_, {.command_buffers = {record_dispatch()}});
  submit(fresh<VkQueue>(), {.command_buffers = {record_upload()}, .signals = {{timeline, 1}}});
  EXPECT_EQ(use_of_last_candidate(), CandidateUse::Address);
}

TEST_F(TrackedAddress, ABatchBehindABlockedOneSignalsNothingUntilItsRelease) {
  VkSemaphore first = create_timeline();
  VkSemaphore second = create_timeline();
  submit(queue_, {.waits = {{first, 1}}});
  submit(queue_, {.signals = {{second, 1}}});
  submit(fresh<VkQueue>(), {.waits = {{second, 1}}, .command_buffers = {record_dispatch()}});
  submit(fresh<VkQueue>(), {.command_buffers = {record_upload()}});
  EXPECT_EQ(use_of_last_candidate(), CandidateUse::Unseen);
  const VkSemaphoreSignalInfo signal{.semaphore = first, .value = 1};
  call(vkSignalSemaphore, api::args::vkSignalSemaphore{device_, &signal});
  EXPECT_EQ(use_of_last_candidate(), CandidateUse::Address);
}

TEST_F(TrackedAddress, BatchesThatNothingInTheTraceReleasesAreGivenUp) {
  VkSemaphore timeline = create_timeline();
  submit(queue_, {.waits = {{timeline, 1}}, .command_buffers = {record_dispatch()}});
  for (int i = 0; i < 1024; ++i) {
    submit(queue_, {});
  }
  submit(fresh<VkQueue>(), {.command_buffers = {record_upload()}, .signals = {{timeline, 2}}});
  EXPECT_EQ(use_of_last_candidate(), CandidateUse::Unseen);
}

TEST_F(TrackedAddress, ABlockedCopyDeliversItThoughItsSourceIsThenOverwritten) {
  VkBuffer staging = create_buffer(0x30000);
  submit(queue_, {.command_buffers = {record([&](VkCommandBuffer commands) {
                    call(vkCmdUpdateBuffer,
                         api::args::vkCmdUpdateBuffer{commands, staging, 0, 8, &kTarget});
                  })}});
  VkSemaphore timeline = create_timeline();
  submit(queue_, {.waits = {{timeline, 1}},
                  .command_buffers = {record([&](VkCommandBuffer commands) {
                    const VkBufferCopy region{0, 0, 8};
                    call(vkCmdCopyBuffer,
                         api::args::vkCmdCopyBuffer{commands, staging, table_, 1, &region});
                    call(vkCmdFillBuffer, api::args::vkCmdFillBuffer{commands, staging, 0, 8});
                  })}});
  submit(fresh<VkQueue>(), {.signals = {{timeline, 1}}});
  EXPECT_TRUE(reaches_target({record_dispatch()}));
}

TEST_F(TrackedAddress, ABatchThatWaitsForAHostEventSeesWhatIsWrittenBeforeThatIsSet) {
  auto* event = fresh<VkEvent>();
  VkCommandBuffer wait = record([&](VkCommandBuffer commands) {
    call(vkCmdWaitEvents,
         api::args::vkCmdWaitEvents{commands, 1, &event, VK_PIPELINE_STAGE_HOST_BIT});
  });
  submit(queue_, {.command_buffers = {wait, record_dispatch()}});
  submit(fresh<VkQueue>(), {.command_buffers = {record_upload()}});
  call(vkSetEvent, api::args::vkSetEvent{device_, event});
  EXPECT_EQ(use_of_last_candidate(), CandidateUse::Address);
}

TEST_F(TrackedAddress, AnImageReplacesABufferInAMutableSlot) {
  ASSERT_TRUE(reaches_target({record_upload(), record_dispatch()}));
  write_image(set_);
  EXPECT_FALSE(reaches_target({record_dispatch()}));
}

TEST_F(TrackedAddress, ACopyReplacesAllThatAMutableSlotHeld) {
  VkDescriptorSet source = create_set();
  const auto reaches_after_copy = [&] {
    const VkCopyDescriptorSet copy{.srcSet = source, .dstSet = set_, .descriptorCount = 1};
    call(vkUpdateDescriptorSets, api::args::vkUpdateDescriptorSets{device_, 0, nullptr, 1, &copy});
    return reaches_target({record_upload(), record_dispatch()});
  };
  write_image(source);
  EXPECT_FALSE(reaches_after_copy());
  write_buffer(source);
  EXPECT_TRUE(reaches_after_copy());
}

TEST_F(TrackedAddress, AFillClearsItByBufferAndByAddress) {
  for (const uint64_t offset : {0, 8}) {
    const VkDeviceAddressRangeKHR range{kTable + offset, 8};
    EXPECT_EQ(survives(vkCmdFillBuffer, api::args::vkCmdFillBuffer{{}, table_, offset, 8}),
              offset != 0);
    EXPECT_EQ(survives(vkCmdFillMemoryKHR, api::args::vkCmdFillMemoryKHR{{}, &range}), offset != 0);
  }
}

TEST_F(TrackedAddress, OtherTransfersClearOnlyWhatTheyAreSureToWrite) {
  EXPECT_FALSE(survives(vkCmdWriteBufferMarkerAMD,
                        api::args::vkCmdWriteBufferMarkerAMD{.dstBuffer = table_}));

  api::args::vkCmdCopyQueryPoolResults queries{.queryCount = 2, .dstBuffer = table_, .stride = 16};
  EXPECT_TRUE(survives(vkCmdCopyQueryPoolResults, queries)) << "the results may not be there";
  queries.flags = VK_QUERY_RESULT_WAIT_BIT;
  EXPECT_FALSE(survives(vkCmdCopyQueryPoolResults, queries));

  const VkBufferImageCopy region{.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                 .imageExtent = {2, 2, 1}};
  api::args::vkCmdCopyImageToBuffer read_back{{}, fresh<VkImage>(), {}, table_, 1, &region};
  EXPECT_TRUE(survives(vkCmdCopyImageToBuffer, read_back)) << "the image's format is unknown";
  read_back.srcImage = create<api::args::vkCreateImage, VkImage>(
      vkCreateImage, VkImageCreateInfo{.format = VK_FORMAT_R32_UINT, .arrayLayers = 1});
  EXPECT_FALSE(survives(vkCmdCopyImageToBuffer, read_back));
}

TEST_F(TrackedAddress, ItSurvivesBetweenTheRowsThatATransferWrites) {
  const std::array<VkDeviceAddress, 2> data{0, kTarget};
  const VkDescriptorBufferInfo second{table_, 8, 8};
  update({.dstSet = set_,
          .descriptorCount = 1,
          .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
          .pBufferInfo = &second});
  VkCommandBuffer around = record([&](VkCommandBuffer commands) {
    call(vkCmdUpdateBuffer, api::args::vkCmdUpdateBuffer{commands, table_, 0, 16, data.data()});
    call(vkCmdCopyQueryPoolResults,
         api::args::vkCmdCopyQueryPoolResults{
             commands, {}, 0, 2, table_, 0, 16, VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT});
  });
  EXPECT_TRUE(reaches_target({around, record_dispatch()}));
}

TEST_F(TrackedAddress, FlatCommandsNeedNoDecodedHandles) {
  VkPipeline pipeline = create_pipeline(kFromPushConstants);
  VkCommandBuffer flat = record([&](VkCommandBuffer commands) {
    const auto observe = [&](api::Command command, auto arguments) {
      tracker_.observe_command({.number = ++last_call_, .command = command}, &arguments);
    };
    observe(vkCmdBindPipeline,
            api::args::vkCmdBindPipeline{commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline});
    observe(vkCmdPushConstants, api::args::vkCmdPushConstants{
                                    commands, {}, VK_SHADER_STAGE_COMPUTE_BIT, 0, 8, &kTarget});
    observe(vkCmdDispatch, api::args::vkCmdDispatch{commands, 1, 1, 1});
  });
  EXPECT_TRUE(reaches_target({flat}));
  EXPECT_EQ(use_of_last_candidate(), CandidateUse::Address);
}

TEST_F(TrackedAddress, APushIsPlainUnlessItCompletesOrOverwritesACandidate) {
  VkCommandBuffer commands = record([](VkCommandBuffer) {});
  AddressScanner scanner;
  const auto show = [&](api::Command command, const auto& arguments, uint64_t result = 0) {
    scanner.observe(
        {.command = command, .result = result},
        decoder_.decode(api::arguments_of(command), program_.encode(arguments).bytes()));
    scanner.commit_returned([](const AddressScanner::Change&) {});
  };
  const VkCommandBufferAllocateInfo allocation{.commandBufferCount = 1};
  show(vkAllocateCommandBuffers,
       api::args::vkAllocateCommandBuffers{device_, &allocation, &commands});
  const VkBufferDeviceAddressInfo info{.buffer = target_};
  show(vkGetBufferDeviceAddress, api::args::vkGetBufferDeviceAddress{device_, &info},
       0x5'0000'0007);

  const auto is_plain = [&](uint32_t offset, uint32_t word) {
    const bool was_taken = scanner.try_plain_push(codec::id_of(commands), offset, bytes_of(word));
    if (!was_taken) {
      show(vkCmdPushConstants, api::args::vkCmdPushConstants{commands, {}, 0, offset, 4, &word});
    }
    return was_taken;
  };
  EXPECT_TRUE(is_plain(0, 7));
  EXPECT_FALSE(is_plain(4, 5));
  EXPECT_EQ(scanner.last_serial(), 1U);
  EXPECT_TRUE(is_plain(8, 1));
  EXPECT_FALSE(is_plain(0, 9));
  EXPECT_TRUE(is_plain(0, 9));
}

}  // namespace
}  // namespace vkreel::addresses
