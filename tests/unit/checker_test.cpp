// The rules, on made-up calls. Whole programs are in tests/lifetimes.
#include <gmock/gmock.h>

#include "replay/lifetime/report/explain.h"
#include "tests/support/fake_run.h"

namespace vkreel::test {
namespace {

using lifetime::FindingKind;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

constexpr const char* kBufferPending = "VUID-vkDestroyBuffer-buffer-00922";

class Checker : public testing::Test, public FakeRun {
 protected:
  VkCommandBuffer begin() {
    VkCommandBuffer commands = allocate_commands(pool_);
    call(vkBeginCommandBuffer, args::vkBeginCommandBuffer{commands, nullptr});
    return commands;
  }

  VkCommandBuffer record_use(VkBuffer buffer) {
    VkCommandBuffer commands = begin();
    call(vkCmdFillBuffer, args::vkCmdFillBuffer{commands, buffer, 0, 4, 0});
    return commands;
  }

  VkFence submit(VkQueue queue, VkCommandBuffer commands, Signal signal = {}, Signal wait = {},
                 VkResult result = VK_SUCCESS) {
    VkFence fence = create_fence();
    const auto list = [](Signal one) { return std::vector(one.semaphore != nullptr ? 1 : 0, one); };
    submit_batches(queue, {{{commands}, list(wait), list(signal)}}, fence, result);
    return fence;
  }

  void write(VkDescriptorSet set, uint32_t binding, uint32_t element,
             const std::vector<VkBuffer>& buffers) {
    std::vector<VkDescriptorBufferInfo> infos(buffers.size());
    std::ranges::transform(buffers, infos.begin(),
                           [](VkBuffer each) { return VkDescriptorBufferInfo{each}; });
    const VkWriteDescriptorSet update{.dstSet = set,
                                      .dstBinding = binding,
                                      .dstArrayElement = element,
                                      .descriptorCount = static_cast<uint32_t>(infos.size()),
                                      .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                      .pBufferInfo = infos.data()};
    call(vkUpdateDescriptorSets, args::vkUpdateDescriptorSets{device, 1, &update});
  }

  std::vector<std::string> vuids() const {
    std::vector<std::string> found;
    for (const lifetime::Finding& finding : checker.findings()) {
      found.push_back(finding.vuid.empty() ? "none" : finding.vuid);
    }
    return found;
  }

  std::vector<std::string> destroy(VkBuffer buffer,
                                   const VkAllocationCallbacks* allocator = nullptr) {
    call(vkDestroyBuffer, args::vkDestroyBuffer{device, buffer, allocator});
    return vuids();
  }

  // The last finding's steps and fix, a line each.
  std::string explanation() const {
    lifetime::Symbols symbols(facts);
    const lifetime::Explanation explained = explain(checker.findings().back(), facts, symbols);
    std::string text;
    for (const auto& step : explained.steps) {
      text += step.label + ": " + step.text + "\n";
    }
    return text + explained.fix;
  }

  VkQueue queue_ = get_queue();
  VkQueue other_queue_ = get_queue();
  VkCommandPool pool_ = create_command_pool();
  VkBuffer buffer_ = create_buffer();
  VkCommandBuffer commands_ = record_use(buffer_);
};

TEST_F(Checker, FlagsADestroyWithNoWaitAndNamesTheUseAndTheFence) {
  VkFence fence = submit(queue_, commands_);
  ASSERT_THAT(destroy(buffer_), ElementsAre(kBufferPending));
  EXPECT_THAT(explanation(), HasSubstr("used by: vkCmdFillBuffer at call 8"));
  EXPECT_THAT(explanation(),
              HasSubstr("first wait for VkFence #" + std::to_string(codec::id_of(fence))));
}

TEST_F(Checker, AcceptsWhatWasNeverSubmittedOrFailedToBe) {
  submit(queue_, commands_, {}, {}, VK_ERROR_OUT_OF_DEVICE_MEMORY);
  EXPECT_THAT(destroy(buffer_), IsEmpty());
}

TEST_F(Checker, AcceptsACommandBufferRecordedAgainWithoutTheObject) {
  call(vkBeginCommandBuffer, args::vkBeginCommandBuffer{commands_, nullptr});
  submit(queue_, commands_);
  EXPECT_THAT(destroy(buffer_), IsEmpty());
}

TEST_F(Checker, AcceptsAWaitOnALaterSubmission) {
  submit(queue_, commands_);
  wait({submit(queue_, begin())});
  EXPECT_THAT(destroy(buffer_), IsEmpty());
}

TEST_F(Checker, AcceptsASuccessfulPoll) {
  call(vkGetFenceStatus, args::vkGetFenceStatus{device, submit(queue_, commands_)});
  EXPECT_THAT(destroy(buffer_), IsEmpty());
}

TEST_F(Checker, AcceptsAnIdleQueue) {
  submit(queue_, commands_);
  call(vkQueueWaitIdle, args::vkQueueWaitIdle{queue_});
  EXPECT_THAT(destroy(buffer_), IsEmpty());
}

TEST_F(Checker, AcceptsALostDevice) {
  wait({submit(queue_, commands_)}, VK_TRUE, VK_ERROR_DEVICE_LOST);
  EXPECT_THAT(destroy(buffer_), IsEmpty());
}

TEST_F(Checker, FlagsAWaitOnAnEarlierSubmissionOrAnotherQueueOrThatTimedOut) {
  VkFence earlier = submit(queue_, begin());
  VkFence own = submit(queue_, commands_);
  wait({earlier, submit(other_queue_, begin())});
  wait({own}, VK_TRUE, VK_TIMEOUT);
  call(vkGetFenceStatus, args::vkGetFenceStatus{device, own}, VK_NOT_READY);
  call(vkQueueWaitIdle, args::vkQueueWaitIdle{other_queue_});
  EXPECT_THAT(destroy(buffer_), ElementsAre(kBufferPending));
}

TEST_F(Checker, FlagsASubmissionAfterTheWait) {
  wait({submit(queue_, commands_)});
  submit(queue_, commands_);
  EXPECT_THAT(destroy(buffer_), ElementsAre(kBufferPending));
}

TEST_F(Checker, TakesFromAWaitForAnyOnlyWhatEveryFenceImplies) {
  VkFence own = submit(queue_, commands_);
  wait({own, submit(other_queue_, begin())}, VK_FALSE);
  wait({own, create_fence(VK_FENCE_CREATE_SIGNALED_BIT)}, VK_FALSE);
  EXPECT_FALSE(checker.progress().is_finished({codec::id_of(queue_), 1}));
  wait({own, create_fence(), submit(queue_, begin())}, VK_FALSE);
  EXPECT_THAT(destroy(buffer_), IsEmpty());
}

TEST_F(Checker, CarriesProgressThroughABinarySemaphore) {
  const Signal link{create_semaphore(VK_SEMAPHORE_TYPE_BINARY)};
  submit(queue_, commands_, link);
  wait({submit(other_queue_, begin(), {}, link)});
  EXPECT_THAT(destroy(buffer_), IsEmpty());
}

TEST_F(Checker, CarriesProgressThroughATimelineThatWasWaitedOnBeforeItsSignal) {
  VkSemaphore timeline = create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  VkFence fence = submit(other_queue_, begin(), {}, {timeline, 3});
  submit(queue_, commands_, {timeline, 5});
  wait({fence});
  EXPECT_THAT(destroy(buffer_), IsEmpty());
}

TEST_F(Checker, FlagsAWaitOnALowerTimelineValue) {
  VkSemaphore timeline = create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  submit(queue_, begin(), {timeline, 2});
  submit(queue_, commands_, {timeline, 4});
  wait_for({timeline, 2});
  wait_for({timeline, 1});
  EXPECT_THAT(destroy(buffer_), ElementsAre(kBufferPending));
}

TEST_F(Checker, AcceptsAnImageAcquiredAgainAndWaitedFor) {
  VkSemaphore drawn = create_semaphore(VK_SEMAPHORE_TYPE_BINARY);
  auto* swapchain = create<args::vkCreateSwapchainKHR, VkSwapchainKHR>(vkCreateSwapchainKHR,
                                                                       VkSwapchainCreateInfoKHR{});
  uint32_t index = 1;
  submit(queue_, commands_, {drawn});
  const VkPresentInfoKHR present{{}, nullptr, 1, &drawn, 1, &swapchain, &index, nullptr};
  call(vkQueuePresentKHR, args::vkQueuePresentKHR{queue_, &present});
  VkFence acquired = create_fence();
  call(vkAcquireNextImageKHR,
       args::vkAcquireNextImageKHR{device, swapchain, 0, nullptr, acquired, &index});
  EXPECT_FALSE(checker.progress().is_finished({codec::id_of(queue_), 1}));
  wait({acquired});
  EXPECT_THAT(destroy(buffer_), IsEmpty());
}

TEST_F(Checker, FlagsAUseInASecondaryCommandBuffer) {
  call(vkEndCommandBuffer, args::vkEndCommandBuffer{commands_});
  VkCommandBuffer primary = begin();
  call(vkCmdExecuteCommands, args::vkCmdExecuteCommands{primary, 1, &commands_});
  submit(queue_, primary);
  EXPECT_THAT(destroy(buffer_), ElementsAre(kBufferPending));
}

TEST_F(Checker, FlagsTheSubmitsOwnObjects) {
  VkSemaphore semaphore = create_semaphore(VK_SEMAPHORE_TYPE_BINARY);
  call(vkDestroyFence,
       args::vkDestroyFence{device, submit(queue_, commands_, {semaphore}), nullptr});
  call(vkDestroySemaphore, args::vkDestroySemaphore{device, semaphore, nullptr});
  call(vkFreeCommandBuffers, args::vkFreeCommandBuffers{device, pool_, 1, &commands_});
  call(vkDestroyCommandPool, args::vkDestroyCommandPool{device, pool_, nullptr});
  EXPECT_THAT(vuids(), ElementsAre("VUID-vkDestroyFence-fence-01120",
                                   "VUID-vkDestroySemaphore-semaphore-05149",
                                   "VUID-vkFreeCommandBuffers-pCommandBuffers-00047",
                                   "VUID-vkDestroyCommandPool-commandPool-00041"));
}

TEST_F(Checker, AcceptsAPipelineLayoutDestroyedWhileItsWorkIsPending) {
  auto* layout = fresh<VkPipelineLayout>();
  call(vkCreatePipelineLayout, args::vkCreatePipelineLayout{device, nullptr, nullptr, &layout});
  call(vkCmdPushConstants, args::vkCmdPushConstants{commands_, layout, 0, 0, 0, nullptr});
  call(vkEndCommandBuffer, args::vkEndCommandBuffer{commands_});
  submit(queue_, commands_);
  call(vkDestroyPipelineLayout, args::vkDestroyPipelineLayout{device, layout, nullptr});
  EXPECT_THAT(vuids(), IsEmpty());
}

TEST_F(Checker, AcceptsAQueryPoolWhoseResultsHaveBeenRead) {
  for (const VkResult result : {VK_SUCCESS, VK_NOT_READY}) {
    auto* pool = fresh<VkQueryPool>();
    call(vkCreateQueryPool, args::vkCreateQueryPool{device, nullptr, nullptr, &pool});
    VkCommandBuffer commands = begin();
    call(vkCmdWriteTimestamp2, args::vkCmdWriteTimestamp2{commands, 0, pool, 0});
    submit(queue_, commands);
    call(vkGetQueryPoolResults, args::vkGetQueryPoolResults{device, pool, 0, 1}, result);
    call(vkDestroyQueryPool, args::vkDestroyQueryPool{device, pool, nullptr});
    EXPECT_EQ(vuids().size(), result == VK_SUCCESS ? 0U : 1U);
  }
}

TEST_F(Checker, OnlyWarnsOnceAFenceHasBeenExported) {
  const VkFenceGetFdInfoKHR info{.fence = submit(queue_, commands_),
                                 .handleType = VK_EXTERNAL_FENCE_HANDLE_TYPE_SYNC_FD_BIT};
  call(vkGetFenceFdKHR, args::vkGetFenceFdKHR{device, &info, nullptr});
  VkBuffer later = create_buffer();
  submit(queue_, record_use(later));
  destroy(buffer_);
  EXPECT_THAT(explanation(), HasSubstr("exported fence"));
  ASSERT_THAT(destroy(later), ElementsAre(kBufferPending, kBufferPending));
  EXPECT_EQ(checker.findings()[0].severity, lifetime::Severity::Warning);
  EXPECT_EQ(checker.findings()[1].severity, lifetime::Severity::Error);
}

TEST_F(Checker, SaysWhatWasWaitedForAndWhatThereIsToWaitOn) {
  wait({submit(queue_, begin())});
  const std::array buffers{create_buffer(), create_buffer(), create_buffer()};
  submit_batches(queue_, {{{record_use(buffers[0]), record_use(buffers[1])}}}, nullptr);
  destroy(buffers[0]);
  EXPECT_THAT(explanation(),
              HasSubstr("waited: only for the submit at call 12, frame 0, by vkWaitForFences"));
  EXPECT_THAT(explanation(), HasSubstr("this submit signals nothing to wait on;"));

  const Signal timeline{create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE), 41};
  submit_batches(queue_, {{{record_use(buffers[2])}, {}, {timeline}}}, nullptr);
  next.stack = 1;
  destroy(buffers[1]);
  EXPECT_THAT(explanation(),
              HasSubstr("but a later one does; first wait for value 41 of VkSemaphore"));
  next.stack = 2;
  destroy(buffers[2]);
  EXPECT_THAT(explanation(), HasSubstr("\nfirst wait for value 41 of VkSemaphore"));
}

TEST_F(Checker, FollowsUpdatesAndCopiesPastTheEndOfABinding) {
  VkDescriptorSet source = create_set(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, {0, 0}, 2);
  VkDescriptorSet target = create_set(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, {0, 0, 0}, 2);
  const std::vector buffers{create_buffer(), create_buffer(), create_buffer()};
  VkBuffer overwritten = create_buffer();
  write(source, 0, 1, buffers);
  write(target, 1, 0, {overwritten});
  const VkCopyDescriptorSet copy{{}, nullptr, source, 0, 0, target, 1, 0, 3};
  call(vkUpdateDescriptorSets, args::vkUpdateDescriptorSets{device, 0, nullptr, 1, &copy});
  bind_set(commands_, target);
  submit(queue_, commands_);
  destroy(overwritten);
  ASSERT_THAT(destroy(buffers[2]), IsEmpty());
  ASSERT_THAT(destroy(buffers[1]), ElementsAre(kBufferPending));
  EXPECT_THAT(explanation(), HasSubstr("binding 2, element 0"));
}

TEST_F(Checker, GroupsBindlessWarningsWhereverTheyComeFrom) {
  VkDescriptorSet set = create_set(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                   {VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT}, 500'000);
  std::vector<VkBuffer> buffers(1000);
  std::ranges::generate(buffers, [&] { return create_buffer(); });
  write(set, 0, 499'000, buffers);
  bind_set(commands_, set);
  submit(queue_, commands_);
  for (VkBuffer buffer : buffers) {
    ++next.stack;
    destroy(buffer);
  }
  ASSERT_THAT(destroy(buffer_), ElementsAre(kBufferPending, kBufferPending));
  EXPECT_EQ(checker.findings()[0].severity, lifetime::Severity::Warning);
  EXPECT_EQ(checker.findings()[0].count, 1000U);
  EXPECT_EQ(checker.findings()[1].severity, lifetime::Severity::Error);
}

TEST_F(Checker, GivesEachPipelineOfABatchItsOwnLibraries) {
  std::array libraries{fresh<VkPipeline>(), fresh<VkPipeline>()};
  std::array<VkGraphicsPipelineCreateInfo, 2> infos{};
  const auto create_both = [&](VkPipeline* outputs) {
    call(vkCreateGraphicsPipelines,
         args::vkCreateGraphicsPipelines{device, nullptr, 2, infos.data(), nullptr, outputs});
  };
  create_both(libraries.data());
  std::array<VkPipelineLibraryCreateInfoKHR, 2> links{};
  for (size_t i = 0; i < links.size(); ++i) {
    links[i] = {VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR, nullptr, 1, &libraries[i]};
    infos[i].pNext = &links[i];
  }
  std::array linked{fresh<VkPipeline>(), fresh<VkPipeline>()};
  create_both(linked.data());
  call(vkCmdBindPipeline, args::vkCmdBindPipeline{commands_, {}, linked[1]});
  submit(queue_, commands_);
  call(vkDestroyPipeline, args::vkDestroyPipeline{device, libraries[0], nullptr});
  EXPECT_THAT(vuids(), IsEmpty());
  call(vkDestroyPipeline, args::vkDestroyPipeline{device, libraries[1], nullptr});
  EXPECT_THAT(vuids(), ElementsAre("VUID-vkDestroyPipeline-pipeline-00765"));
}

TEST_F(Checker, GivesNoDependencyToAnOlderObjectWhoseIdADamagedCreateReturns) {
  VkDescriptorSet set = create_set(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, {});
  auto* library = fresh<VkPipeline>();
  std::array<VkGraphicsPipelineCreateInfo, 2> infos{};
  call(vkCreateGraphicsPipelines,
       args::vkCreateGraphicsPipelines{device, nullptr, 1, infos.data(), nullptr, &library});
  const VkPipelineLibraryCreateInfoKHR link{VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR,
                                            nullptr, 1, &library};
  infos[1].pNext = &link;
  std::array linked{fresh<VkPipeline>(), api::make_handle<VkPipeline>(codec::id_of(set))};
  call(vkCreateGraphicsPipelines,
       args::vkCreateGraphicsPipelines{device, nullptr, 2, infos.data(), nullptr, linked.data()});
  ASSERT_THAT(checker.new_links(), IsEmpty());
  call(vkDestroyPipeline, args::vkDestroyPipeline{device, library, nullptr});
  EXPECT_THAT(vuids(), IsEmpty());
}

TEST_F(Checker, OnlyWarnsOfThePagesOfAnImageThatChainedFlagsMakePartlyResident) {
  auto wide = api::make<VkImageCreateFlags2CreateInfoKHR>();
  wide.flags = VK_IMAGE_CREATE_SPARSE_BINDING_BIT | VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT;
  auto* image =
      create<args::vkCreateImage, VkImage>(vkCreateImage, api::make<VkImageCreateInfo>(&wide));
  auto* memory =
      create<args::vkAllocateMemory, VkDeviceMemory>(vkAllocateMemory, VkMemoryAllocateInfo{});
  const VkSparseMemoryBind page{.size = 4096, .memory = memory};
  const VkSparseImageOpaqueMemoryBindInfo pages{image, 1, &page};
  const VkBindSparseInfo bind{.imageOpaqueBindCount = 1, .pImageOpaqueBinds = &pages};
  call(vkQueueBindSparse, args::vkQueueBindSparse{queue_, 1, &bind, nullptr});
  call(vkQueueWaitIdle, args::vkQueueWaitIdle{queue_});
  call(vkCmdClearColorImage, args::vkCmdClearColorImage{commands_, image});
  submit(queue_, commands_);
  call(vkFreeMemory, args::vkFreeMemory{device, memory, nullptr});
  ASSERT_EQ(checker.findings().size(), 1U);
  EXPECT_EQ(checker.findings()[0].warning_reason, lifetime::WarningReason::Sparse);
}

TEST_F(Checker, WarnsOnlyOfThePipelinesThatAnExecutionSetStillHolds) {
  const std::array<VkComputePipelineCreateInfo, 3> infos{};
  std::array pipelines{fresh<VkPipeline>(), fresh<VkPipeline>(), fresh<VkPipeline>()};
  call(vkCreateComputePipelines,
       args::vkCreateComputePipelines{device, nullptr, 3, infos.data(), nullptr, pipelines.data()});
  const VkIndirectExecutionSetPipelineInfoEXT initial{.initialPipeline = pipelines[0]};
  auto* set = create<args::vkCreateIndirectExecutionSetEXT, VkIndirectExecutionSetEXT>(
      vkCreateIndirectExecutionSetEXT, VkIndirectExecutionSetCreateInfoEXT{.info = {&initial}});
  const VkWriteIndirectExecutionSetPipelineEXT write{.index = 0, .pipeline = pipelines[1]};
  call(vkUpdateIndirectExecutionSetPipelineEXT,
       args::vkUpdateIndirectExecutionSetPipelineEXT{device, set, 1, &write});
  const VkGeneratedCommandsInfoEXT generated{.indirectExecutionSet = set};
  call(vkCmdExecuteGeneratedCommandsEXT,
       args::vkCmdExecuteGeneratedCommandsEXT{commands_, VK_FALSE, &generated});
  submit(queue_, commands_);
  for (VkPipeline pipeline : pipelines) {
    call(vkDestroyPipeline, args::vkDestroyPipeline{device, pipeline, nullptr});
  }
  ASSERT_EQ(every_finding.size(), 1U);
  EXPECT_EQ(every_finding[0].object.id, codec::id_of(pipelines[1]));
  EXPECT_EQ(every_finding[0].warning_reason, lifetime::WarningReason::ExecutionSet);
}

TEST_F(Checker, FlagsACommandBufferThatOneCallFreesTwice) {
  const std::array twice{commands_, commands_};
  call(vkFreeCommandBuffers, args::vkFreeCommandBuffers{device, pool_, 2, twice.data()});
  ASSERT_THAT(vuids(), ElementsAre("VUID-vkFreeCommandBuffers-pCommandBuffers-00048"));
  EXPECT_EQ(every_finding[0].kind, FindingKind::DoubleDestroy);
  EXPECT_EQ(every_finding[0].destroyed.call, next.number);
}

TEST_F(Checker, WarnsOfAnAddressThatACommandMayHold) {
  VkBuffer addressed = create_buffer();
  VkBuffer plain = create_buffer();
  query_address(addressed);
  call(vkCmdTraceRaysIndirect2KHR,
       args::vkCmdTraceRaysIndirect2KHR{commands_, address_of(addressed) + 64});
  submit(queue_, commands_);
  ASSERT_THAT(destroy(plain), IsEmpty());
  ASSERT_THAT(destroy(addressed), ElementsAre(kBufferPending));
  EXPECT_EQ(checker.findings()[0].severity, lifetime::Severity::Warning);
}

TEST_F(Checker, FlagsADestroyThatOverlapsAnotherThreadInEitherOrder) {
  const auto at = [&](ThreadId thread, uint64_t begin, uint64_t end) {
    next.timed = true;
    next.thread = thread;
    next.begin = begin;
    next.duration = end - begin;
  };
  const auto ask = [&](VkBuffer buffer) {
    call(vkGetBufferMemoryRequirements, args::vkGetBufferMemoryRequirements{device, buffer});
  };
  const std::array buffers{create_buffer(), create_buffer(), create_buffer(), create_buffer()};
  at(1, 10, 20), ask(buffers[0]);
  at(2, 20, 30), destroy(buffers[0]);
  EXPECT_THAT(every_finding, IsEmpty());
  at(1, 40, 50), ask(buffers[1]);
  at(2, 49, 60), destroy(buffers[1]);
  at(2, 70, 80), destroy(buffers[2]);
  at(1, 79, 90), ask(buffers[2]);
  at(2, 100, 110), destroy(buffers[3]);
  at(1, 110, 120), ask(buffers[3]);
  at(1, 130, 140),
      call(vkFreeCommandBuffers, args::vkFreeCommandBuffers{device, pool_, 1, &commands_});
  at(2, 135, 145), allocate_commands(pool_);
  std::vector<FindingKind> kinds;
  std::ranges::transform(every_finding, std::back_inserter(kinds), &lifetime::Finding::kind);
  EXPECT_THAT(kinds, ElementsAre(FindingKind::ConcurrentDestroy, FindingKind::ConcurrentDestroy,
                                 FindingKind::UseAfterDestroy, FindingKind::ConcurrentDestroy));
}

TEST_F(Checker, AcceptsADestroyOfFinishedWorkBeforeItsSubmitHasReturned) {
  const Signal timeline{create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE), 1};
  next = {.number = next.number, .thread = 1, .timed = true, .begin = 10, .duration = 100};
  submit_batches(queue_, {{{commands_}, {}, {timeline}}}, nullptr);
  next = {.number = next.number, .thread = 2, .timed = true, .begin = 20, .duration = 1};
  wait_for(timeline);
  call(vkFreeCommandBuffers, args::vkFreeCommandBuffers{device, pool_, 1, &commands_});
  call(vkDestroySemaphore, args::vkDestroySemaphore{device, timeline.semaphore, nullptr});
  EXPECT_THAT(vuids(), IsEmpty());
}

TEST_F(Checker, ComparesTheAllocatorsOfACreateAndItsDestroy) {
  const VkAllocationCallbacks first{api::make_handle<void*>(1)};
  const VkAllocationCallbacks second{api::make_handle<void*>(2)};
  EXPECT_THAT(destroy(create_buffer(&first), &first), IsEmpty());
  destroy(create_buffer(&first), nullptr);
  destroy(create_buffer(nullptr), &first);
  destroy(create_buffer(&first), &second);
  auto* memory = fresh<VkDeviceMemory>();
  call(vkAllocateMemory, args::vkAllocateMemory{device, nullptr, &first, &memory});
  call(vkFreeMemory, args::vkFreeMemory{device, memory, nullptr});
  ASSERT_THAT(vuids(),
              ElementsAre("VUID-vkDestroyBuffer-buffer-00923", "VUID-vkDestroyBuffer-buffer-00924",
                          "VUID-vkDestroyBuffer-buffer-00923", "none"));
  EXPECT_EQ(checker.findings()[1].severity, lifetime::Severity::Error);
  EXPECT_EQ(checker.findings()[2].severity, lifetime::Severity::Warning);
}

}  // namespace
}  // namespace vkreel::test
