// The two rules, on calls made up for the purpose. In a fake program each handle is its own id.
#include "replay/lifetime/checker.h"

#include <gmock/gmock.h>

#include "tests/support/fake_program.h"

namespace vkreel::test {
namespace {

using enum api::Command;
using testing::ElementsAre;
using testing::IsEmpty;
namespace args = api::args;

constexpr const char* kBufferPending = "VUID-vkDestroyBuffer-buffer-00922";

struct Signal {
  VkSemaphore semaphore = VK_NULL_HANDLE;
  uint64_t value = 0;
};

class NumberedAllocators : public FakeProgram {
 public:
  using FakeProgram::identify;
  AllocatorId identify(const VkAllocationCallbacks& callbacks) override {
    return codec::id_of(callbacks.pUserData);
  }
};

class Checker : public testing::Test {
 protected:
  Checker() {
    call(vkCreateDevice, args::vkCreateDevice{nullptr, nullptr, nullptr, &device_});
    call(vkGetDeviceQueue, args::vkGetDeviceQueue{device_, 0, 0, &queue_});
    call(vkGetDeviceQueue, args::vkGetDeviceQueue{device_, 1, 0, &other_queue_});
    call(vkCreateCommandPool, args::vkCreateCommandPool{device_, nullptr, nullptr, &pool_});
    buffer_ = create_buffer();
    commands_ = record_use(buffer_);
  }

  template <typename Handle>
  Handle fresh() {
    return api::make_handle<Handle>(++last_id_);
  }

  template <typename Arguments>
  void call(api::Command command, const Arguments& arguments, VkResult result = VK_SUCCESS) {
    trace::Call each;
    each.number = ++calls_;
    each.command = command;
    each.result = static_cast<uint32_t>(result);
    checker_.observe(
        each, decoder_.decode(api::describe<Arguments>(), program_.encode(arguments).bytes()));
  }

  VkBuffer create_buffer(const VkAllocationCallbacks* allocator = nullptr) {
    auto* buffer = fresh<VkBuffer>();
    call(vkCreateBuffer, args::vkCreateBuffer{device_, nullptr, allocator, &buffer});
    return buffer;
  }

  VkFence create_fence(VkFenceCreateFlags flags = 0) {
    auto* fence = fresh<VkFence>();
    const VkFenceCreateInfo info{.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO, .flags = flags};
    call(vkCreateFence, args::vkCreateFence{device_, &info, nullptr, &fence});
    return fence;
  }

  VkSemaphore create_semaphore(VkSemaphoreType type) {
    auto* semaphore = fresh<VkSemaphore>();
    const VkSemaphoreTypeCreateInfo typed{.sType = VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO,
                                          .semaphoreType = type};
    const auto info = api::make<VkSemaphoreCreateInfo>(&typed);
    call(vkCreateSemaphore, args::vkCreateSemaphore{device_, &info, nullptr, &semaphore});
    return semaphore;
  }

  VkCommandBuffer begin() {
    auto* commands = fresh<VkCommandBuffer>();
    const VkCommandBufferAllocateInfo info{.commandPool = pool_, .commandBufferCount = 1};
    call(vkAllocateCommandBuffers, args::vkAllocateCommandBuffers{device_, &info, &commands});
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
    const VkSemaphoreSubmitInfo waits{.semaphore = wait.semaphore, .value = wait.value};
    const VkSemaphoreSubmitInfo signals{.semaphore = signal.semaphore, .value = signal.value};
    const VkCommandBufferSubmitInfo buffers{.commandBuffer = commands};
    const VkSubmitInfo2 info{{},      nullptr, 0,        wait.semaphore != nullptr ? 1U : 0U,
                             &waits,  1,       &buffers, signal.semaphore != nullptr ? 1U : 0U,
                             &signals};
    call(vkQueueSubmit2, args::vkQueueSubmit2{queue, 1, &info, fence}, result);
    return fence;
  }

  void wait(std::vector<VkFence> fences, VkBool32 all = VK_TRUE, VkResult result = VK_SUCCESS) {
    call(
        vkWaitForFences,
        args::vkWaitForFences{device_, static_cast<uint32_t>(fences.size()), fences.data(), all, 0},
        result);
  }

  void wait_for(Signal signal) {
    const VkSemaphoreWaitInfo info{{}, nullptr, 0, 1, &signal.semaphore, &signal.value};
    call(vkWaitSemaphores, args::vkWaitSemaphores{device_, &info, 0});
  }

  std::vector<std::string> vuids() const {
    std::vector<std::string> found;
    for (const lifetime::Finding& finding : checker_.findings()) {
      found.emplace_back(finding.vuid != nullptr ? finding.vuid : "none");
    }
    return found;
  }

  std::vector<std::string> destroy(VkBuffer buffer,
                                   const VkAllocationCallbacks* allocator = nullptr) {
    call(vkDestroyBuffer, args::vkDestroyBuffer{device_, buffer, allocator});
    return vuids();
  }

  uint64_t last_id_ = 0;
  CallNumber calls_ = 0;
  NumberedAllocators program_;
  codec::Decoder decoder_;
  lifetime::Checker checker_;
  VkDevice device_ = fresh<VkDevice>();
  VkQueue queue_ = fresh<VkQueue>();
  VkQueue other_queue_ = fresh<VkQueue>();
  VkCommandPool pool_ = fresh<VkCommandPool>();
  VkBuffer buffer_;
  VkCommandBuffer commands_;
};

TEST_F(Checker, FlagsADestroyWithNoWaitAndNamesTheUseAndTheFence) {
  VkFence fence = submit(queue_, commands_);
  ASSERT_THAT(destroy(buffer_), ElementsAre(kBufferPending));
  const lifetime::PendingUse use = checker_.findings()[0].use.value_or(lifetime::PendingUse{});
  EXPECT_EQ(use.recorded.command, vkCmdFillBuffer);
  EXPECT_EQ(use.fence.id, codec::id_of(fence));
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
  call(vkGetFenceStatus, args::vkGetFenceStatus{device_, submit(queue_, commands_)});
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
  call(vkGetFenceStatus, args::vkGetFenceStatus{device_, own}, VK_NOT_READY);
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
  EXPECT_FALSE(checker_.evidence().is_finished({codec::id_of(queue_), 1}));
  wait({own, create_fence(), submit(queue_, begin())}, VK_FALSE);
  EXPECT_THAT(destroy(buffer_), IsEmpty());
}

TEST_F(Checker, CarriesEvidenceThroughABinarySemaphore) {
  const Signal link{create_semaphore(VK_SEMAPHORE_TYPE_BINARY)};
  submit(queue_, commands_, link);
  wait({submit(other_queue_, begin(), {}, link)});
  EXPECT_THAT(destroy(buffer_), IsEmpty());
}

TEST_F(Checker, CarriesEvidenceThroughATimelineThatWasWaitedOnBeforeItsSignal) {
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
  auto* swapchain = fresh<VkSwapchainKHR>();
  uint32_t index = 1;
  submit(queue_, commands_, {drawn});
  const VkPresentInfoKHR present{{}, nullptr, 1, &drawn, 1, &swapchain, &index, nullptr};
  call(vkQueuePresentKHR, args::vkQueuePresentKHR{queue_, &present});
  VkFence acquired = create_fence();
  call(vkAcquireNextImageKHR,
       args::vkAcquireNextImageKHR{device_, swapchain, 0, nullptr, acquired, &index});
  EXPECT_FALSE(checker_.evidence().is_finished({codec::id_of(queue_), 1}));
  wait({acquired});
  EXPECT_THAT(destroy(buffer_), IsEmpty());
}

TEST_F(Checker, FlagsAUseInASecondaryCommandBuffer) {
  VkCommandBuffer primary = begin();
  call(vkCmdExecuteCommands, args::vkCmdExecuteCommands{primary, 1, &commands_});
  submit(queue_, primary);
  EXPECT_THAT(destroy(buffer_), ElementsAre(kBufferPending));
}

TEST_F(Checker, FlagsTheSubmitsOwnObjects) {
  VkSemaphore semaphore = create_semaphore(VK_SEMAPHORE_TYPE_BINARY);
  call(vkDestroyFence,
       args::vkDestroyFence{device_, submit(queue_, commands_, {semaphore}), nullptr});
  call(vkDestroySemaphore, args::vkDestroySemaphore{device_, semaphore, nullptr});
  call(vkFreeCommandBuffers, args::vkFreeCommandBuffers{device_, pool_, 1, &commands_});
  call(vkDestroyCommandPool, args::vkDestroyCommandPool{device_, pool_, nullptr});
  EXPECT_THAT(vuids(), ElementsAre("VUID-vkDestroyFence-fence-01120",
                                   "VUID-vkDestroySemaphore-semaphore-05149",
                                   "VUID-vkFreeCommandBuffers-pCommandBuffers-00047",
                                   "VUID-vkDestroyCommandPool-commandPool-00041"));
}

TEST_F(Checker, AcceptsAPipelineLayoutDestroyedWhileItsWorkIsPending) {
  auto* layout = fresh<VkPipelineLayout>();
  call(vkCreatePipelineLayout, args::vkCreatePipelineLayout{device_, nullptr, nullptr, &layout});
  call(vkCmdPushConstants, args::vkCmdPushConstants{commands_, layout, 0, 0, 0, nullptr});
  submit(queue_, commands_);
  call(vkDestroyPipelineLayout, args::vkDestroyPipelineLayout{device_, layout, nullptr});
  EXPECT_THAT(vuids(), IsEmpty());
}

TEST_F(Checker, AcceptsAQueryPoolWhoseResultsHaveBeenRead) {
  for (const VkResult result : {VK_SUCCESS, VK_NOT_READY}) {
    auto* pool = fresh<VkQueryPool>();
    call(vkCreateQueryPool, args::vkCreateQueryPool{device_, nullptr, nullptr, &pool});
    call(vkCmdWriteTimestamp2, args::vkCmdWriteTimestamp2{commands_, 0, pool, 0});
    submit(queue_, commands_);
    call(vkGetQueryPoolResults, args::vkGetQueryPoolResults{device_, pool}, result);
    call(vkDestroyQueryPool, args::vkDestroyQueryPool{device_, pool, nullptr});
    EXPECT_EQ(vuids().size(), result == VK_SUCCESS ? 0U : 1U);
  }
}

TEST_F(Checker, OnlyWarnsOnceAFenceHasLeftVulkan) {
  submit(queue_, commands_);
  call(vkGetFenceFdKHR, args::vkGetFenceFdKHR{device_, nullptr, nullptr});
  ASSERT_THAT(destroy(buffer_), ElementsAre(kBufferPending));
  EXPECT_EQ(checker_.findings()[0].severity, lifetime::Severity::Warning);
}

TEST_F(Checker, JudgesAllocators) {
  const VkAllocationCallbacks first{api::make_handle<void*>(1)};
  const VkAllocationCallbacks second{api::make_handle<void*>(2)};
  EXPECT_THAT(destroy(create_buffer(&first), &first), IsEmpty());
  destroy(create_buffer(&first), nullptr);
  destroy(create_buffer(nullptr), &first);
  destroy(create_buffer(&first), &second);
  auto* memory = fresh<VkDeviceMemory>();
  call(vkAllocateMemory, args::vkAllocateMemory{device_, nullptr, &first, &memory});
  call(vkFreeMemory, args::vkFreeMemory{device_, memory, nullptr});
  ASSERT_THAT(vuids(),
              ElementsAre("VUID-vkDestroyBuffer-buffer-00923", "VUID-vkDestroyBuffer-buffer-00924",
                          "VUID-vkDestroyBuffer-buffer-00923", "none"));
  EXPECT_EQ(checker_.findings()[1].severity, lifetime::Severity::Error);
  EXPECT_EQ(checker_.findings()[2].severity, lifetime::Severity::Warning);
}

}  // namespace
}  // namespace vkreel::test
