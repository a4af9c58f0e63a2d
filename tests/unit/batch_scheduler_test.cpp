#include "vk_common/batch_scheduler.h"

#include <gmock/gmock.h>

namespace vkreel::common {
namespace {

class Batches : public testing::Test {
 protected:
  using Numbers = std::vector<uint64_t>;

  VkSemaphore create_semaphore(VkSemaphoreType type) {
    auto link = api::make<VkSemaphoreTypeCreateInfo>();
    link.semaphoreType = type;
    const auto info = api::make<VkSemaphoreCreateInfo>(&link);
    auto semaphore = api::make_handle<VkSemaphore>(++last_handle_);
    const api::args::vkCreateSemaphore call{{}, &info, nullptr, &semaphore};
    scheduler_.observe_semaphores(api::Command::vkCreateSemaphore, &call);
    return semaphore;
  }

  // Batches are numbered from 1, across the queues.
  BatchScheduler::Accepted submit(uint64_t queue, const Batch& batch) {
    const uint64_t number = ++last_batch_;
    const BatchScheduler::Accepted accepted =
        scheduler_.add({queue, number}, batch, [this, number] { ran_.push_back(number); });
    scheduler_.run_ready();
    return accepted;
  }

  void observe(api::Command command, const auto& arguments) {
    scheduler_.observe_events(command, &arguments);
  }

  void wait_for_event(VkCommandBuffer commands, VkPipelineStageFlags stages) {
    observe(api::Command::vkCmdWaitEvents,
            api::args::vkCmdWaitEvents{commands, 1, &event_, stages});
  }

  void set_event() { observe(api::Command::vkSetEvent, api::args::vkSetEvent{{}, event_}); }

  BatchScheduler scheduler_;
  Numbers ran_;
  uint64_t last_handle_ = 10;
  uint64_t last_batch_ = 0;
  VkEvent event_ = api::make_handle<VkEvent>(1);
  VkCommandBuffer primary_ = api::make_handle<VkCommandBuffer>(2);
  VkCommandBuffer secondary_ = api::make_handle<VkCommandBuffer>(3);
  VkSemaphore timeline_ = create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  VkSemaphore binary_ = create_semaphore(VK_SEMAPHORE_TYPE_BINARY);
};

TEST_F(Batches, OneBehindABlockedOneHasNotRunNorSignalled) {
  submit(1, {{{timeline_, 1}}, {}, {}});
  submit(1, {{}, {}, {{binary_, 0}, {timeline_, 5}}});
  EXPECT_FALSE(scheduler_.last_batch_waits(1));
  submit(2, {{{binary_, 0}}, {}, {}});
  submit(3, {});
  EXPECT_EQ(ran_, Numbers{4});
  EXPECT_TRUE(scheduler_.is_blocked({1, 2}));
  EXPECT_EQ(scheduler_.last_blocked(1).number, 2U);
  EXPECT_FALSE(scheduler_.will_reach(timeline_, 5));
  scheduler_.signal(timeline_, 1);
  EXPECT_EQ(ran_, (Numbers{4, 1, 2, 3}));
  EXPECT_TRUE(scheduler_.will_reach(timeline_, 5));
  EXPECT_FALSE(scheduler_.has_blocked());
}

TEST_F(Batches, AWaitForTheHostInASecondaryBlocksEachSubmitUntilItsSet) {
  wait_for_event(secondary_, VK_PIPELINE_STAGE_HOST_BIT);
  observe(api::Command::vkCmdExecuteCommands,
          api::args::vkCmdExecuteCommands{primary_, 1, &secondary_});
  observe(api::Command::vkCmdResetEvent, api::args::vkCmdResetEvent{primary_, event_});
  submit(1, {{}, {primary_}, {}});
  submit(1, {{}, {primary_}, {}});
  EXPECT_EQ(ran_, Numbers{});
  set_event();
  EXPECT_EQ(ran_, Numbers{1});
  set_event();
  observe(api::Command::vkBeginCommandBuffer, api::args::vkBeginCommandBuffer{primary_});
  submit(1, {{}, {primary_}, {}});
  EXPECT_EQ(ran_, (Numbers{1, 2, 3}));
}

TEST_F(Batches, AnEventThatTheDeviceSetsDoesNotBlock) {
  wait_for_event(primary_, VK_PIPELINE_STAGE_TRANSFER_BIT);
  observe(api::Command::vkCmdSetEvent, api::args::vkCmdSetEvent{primary_, event_});
  wait_for_event(primary_, VK_PIPELINE_STAGE_TRANSFER_BIT | VK_PIPELINE_STAGE_HOST_BIT);
  submit(1, {{}, {primary_}, {}});
  EXPECT_EQ(ran_, Numbers{1});
}

TEST_F(Batches, ABinaryWaitNeedsASignalOfItsOwn) {
  scheduler_.signal(binary_, 0);
  EXPECT_TRUE(scheduler_.has_unwaited_outside_signal(binary_));
  EXPECT_THAT(submit(1, {{{binary_, 0}, {binary_, 0}}, {}, {}}).waits,
              testing::ElementsAre(true, false));
  EXPECT_FALSE(scheduler_.has_unwaited_outside_signal(binary_));
  scheduler_.mark_shared(binary_);
  EXPECT_THAT(submit(1, {{}, {}, {{binary_, 0}, {binary_, 0}}}).signals,
              testing::ElementsAre(true, false));
  EXPECT_EQ(ran_, (Numbers{1, 2}));
}

TEST_F(Batches, UnblockingForcesOnlyTheSignalThatNothingGives) {
  VkSemaphore outside = create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE);
  submit(1, {{{timeline_, 3}}, {}, {}});
  submit(2, {{{outside, 7}}, {}, {{timeline_, 3}}});
  testing::MockFunction<void(VkSemaphore, uint64_t, uint64_t)> force;
  EXPECT_CALL(force, Call(outside, 0, 7));
  EXPECT_EQ(scheduler_.unblock([](BatchId id) { return id.queue == 1; }, force.AsStdFunction()),
            1U);
  EXPECT_EQ(ran_, (Numbers{2, 1}));
  EXPECT_TRUE(scheduler_.was_forced(outside, 7));
  EXPECT_FALSE(scheduler_.was_forced(timeline_, 3));
}

TEST_F(Batches, UnblockingEndsADeadlockOnDestroyedSemaphores) {
  submit(1, {{{timeline_, 1}}, {}, {{timeline_, 2}}});
  submit(2, {{{timeline_, 2}}, {}, {{timeline_, 1}}});
  scheduler_.forget(api::handle_value(timeline_));
  EXPECT_EQ(scheduler_.unblock([](BatchId) { return true; }), 1U);
  EXPECT_FALSE(scheduler_.has_blocked());
}

}  // namespace
}  // namespace vkreel::common
