// Seeded random programs must get the same verdict at every call from the checker as from the
// reference model, whether their flat commands take the rule table or the fast path.
#include <gmock/gmock.h>

#include <random>

#include "tests/support/fake_trace.h"
#include "tests/support/reference_model.h"

namespace vkreel::test {
namespace {

using Id = ReferenceModel::Id;
using Goal = ReferenceModel::Goal;
using Verdict = ReferenceModel::Verdict;

// Counts how often each verdict was reached, so that the test cannot pass vacuously.
using Tally = std::map<std::string, size_t>;

Verdict verdict_of(const lifetime::Finding& finding) {
  return finding.severity == lifetime::Severity::Error ? Verdict::Error : Verdict::Warning;
}

class RandomProgram : public FakeRun {
 public:
  RandomProgram(uint32_t seed, Tally& tally, bool queries_addresses = false)
      : random_(seed), tally_(tally), queries_addresses_(queries_addresses) {
    for (size_t i = 0; i < 3; ++i) {
      queues_.push_back(get_queue());
      timelines_.push_back(create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE));
      sets_.push_back(create_set(VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER,
                                 {0, 0, VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT}));
      primaries_.push_back(allocate_commands(pool_));
      secondaries_.push_back(allocate_commands(pool_));
    }
  }

  void step() {
    next.thread = 1 + below(4);
    const uint32_t choice = below(100);
    choice < 12   ? create_resource()
    : choice < 22 ? write_descriptor()
    : choice < 36 ? record()
    : choice < 60 ? submit()
    : choice < 82 ? learn_something()
    : choice < 85 ? signal_from_host()
    : choice < 95 ? destroy_resource()
                  : destroy_sync_object();
    EXPECT_THAT(every_finding, testing::IsEmpty()) << "at call " << next.number;
  }

  // The reference model's verdict on each call that is not fine.
  std::vector<std::pair<CallNumber, Verdict>> expected;

 private:
  static constexpr uint32_t kBindless = 2;

  struct Commands {
    std::vector<Id> buffers;
    std::vector<VkDescriptorSet> sets;
    std::vector<std::shared_ptr<Commands>> secondaries;
    bool is_invalid = false;
  };

  uint32_t below(size_t limit) { return random_() % limit; }

  template <typename T>
  T any(const std::vector<T>& list) {
    return list.empty() ? T() : list[below(list.size())];
  }

  template <typename T>
  T take(std::vector<T>& list) {
    const T chosen = any(list);
    std::erase(list, chosen);
    return chosen;
  }

  // The object and its dependencies, up to the first that has been destroyed.
  std::vector<Id> chain_of(Id object) {
    std::vector<Id> chain;
    for (; object != nullptr && !gone_.contains(object); object = needs_[object]) {
      chain.push_back(object);
    }
    return chain;
  }

  bool is_whole(Id object) {
    const std::vector<Id> chain = chain_of(object);
    return !chain.empty() && needs_[chain.back()] == nullptr;
  }

  void expect(Verdict wanted, const char* what) {
    const Verdict got = every_finding.empty() ? Verdict::Fine : verdict_of(every_finding[0]);
    EXPECT_EQ(got, wanted) << what << " at call " << next.number;
    EXPECT_LE(std::exchange(every_finding, {}).size(), 1U);
    if (wanted != Verdict::Fine) {
      expected.emplace_back(next.number, wanted);
    }
    ++tally_[what + std::to_string(static_cast<int>(wanted))];
  }

  void create_resource() {
    VkDeviceMemory memory = any(memories_);
    if (memory == nullptr || below(2) == 0) {
      memory = memories_.emplace_back(
          create<args::vkAllocateMemory, VkDeviceMemory>(vkAllocateMemory, VkMemoryAllocateInfo{}));
    }
    VkBuffer buffer = buffers_.emplace_back(create_buffer());
    call(vkBindBufferMemory, args::vkBindBufferMemory{device, buffer, memory});
    if (queries_addresses_) {
      query_address(buffer);
    }
    needs_[buffer] = memory;
    needs_[views_.emplace_back(create<args::vkCreateBufferView, VkBufferView>(
        vkCreateBufferView, VkBufferViewCreateInfo{.buffer = buffer}))] = buffer;
  }

  void write_descriptor() {
    const std::pair target{any(sets_), below(3)};
    const std::pair source{any(sets_), below(3)};
    const bool copies = below(3) == 0;
    VkBufferView view = copies ? descriptors_[source] : any(views_);
    if (copies) {
      const VkCopyDescriptorSet copy{
          {}, nullptr, source.first, source.second, 0, target.first, target.second, 0, 1};
      call(vkUpdateDescriptorSets, args::vkUpdateDescriptorSets{device, 0, nullptr, 1, &copy});
    } else if (is_whole(view)) {
      const VkWriteDescriptorSet write{.dstSet = target.first,
                                       .dstBinding = target.second,
                                       .descriptorCount = 1,
                                       .descriptorType = VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER,
                                       .pTexelBufferView = &view};
      call(vkUpdateDescriptorSets, args::vkUpdateDescriptorSets{device, 1, &write});
    } else {
      return;
    }
    // By replacing a bindless descriptor, the program asserts that no pending work uses it.
    if (std::exchange(descriptors_[target], view) != view && target.second == kBindless) {
      for (ReferenceModel::Batch& batch : model_.batches) {
        std::erase_if(batch.uses, [&](const ReferenceModel::Use& use) {
          return use.bindless_set == target.first && !use.descriptor_is_gone;
        });
      }
    }
  }

  void record() {
    const bool is_primary = below(4) != 0;
    VkCommandBuffer buffer = any(is_primary ? primaries_ : secondaries_);
    call(vkBeginCommandBuffer, args::vkBeginCommandBuffer{buffer, nullptr});
    expect(model_.verdict_on(buffer), "begin");
    if (recorded_.contains(buffer)) {
      *recorded_[buffer] = {.is_invalid = true};
    }
    Commands& commands = *(recorded_[buffer] = std::make_shared<Commands>());
    for (uint32_t count = below(4); count > 0; --count) {
      VkBuffer target = any(buffers_);
      VkCommandBuffer secondary = any(secondaries_);
      if (const uint32_t choice = below(3); choice == 0 && is_whole(target)) {
        call(vkCmdFillBuffer, args::vkCmdFillBuffer{buffer, target});
        commands.buffers.push_back(target);
      } else if (choice == 1) {
        bind_set(buffer, commands.sets.emplace_back(any(sets_)));
      } else if (is_primary && recorded_.contains(secondary) && !recorded_[secondary]->is_invalid) {
        call(vkCmdExecuteCommands, args::vkCmdExecuteCommands{buffer, 1, &secondary});
        commands.secondaries.push_back(recorded_[secondary]);
        commands.buffers.push_back(secondary);
      }
    }
    call(vkEndCommandBuffer, args::vkEndCommandBuffer{buffer});
  }

  // Returns whether the commands are still valid.
  bool collect(const Commands& commands, std::vector<ReferenceModel::Use>& uses) {
    bool is_valid = !commands.is_invalid;
    for (const Id buffer : commands.buffers) {
      for (const Id object : chain_of(buffer)) {
        uses.push_back({object});
      }
    }
    for (VkDescriptorSet set : commands.sets) {
      for (uint32_t binding = 0; binding <= kBindless; ++binding) {
        for (const Id object : chain_of(descriptors_[{set, binding}])) {
          uses.push_back({object, binding == kBindless ? set : nullptr});
        }
      }
    }
    for (const auto& secondary : commands.secondaries) {
      is_valid &= collect(*secondary, uses);
    }
    return is_valid;
  }

  void add_semaphores(FakeBatch& batch, ReferenceModel::Batch& known) {
    const bool is_narrow = below(5) == 0;
    const VkPipelineStageFlags2 stages =
        is_narrow ? VK_PIPELINE_STAGE_2_COPY_BIT : VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT;
    if (VkSemaphore binary = below(2) == 0 ? take(signalled_) : nullptr) {
      batch.waits.push_back({binary});
      known.after.push_back(signallers_.at(binary));
      waited_.push_back(binary);
    }
    // Sometimes for a value that has not been submitted yet.
    if (VkSemaphore timeline = any(timelines_); below(4) == 0) {
      batch.waits.push_back({timeline, 1 + below(values_[timeline] + 2)});
      known.timeline_waits.push_back({timeline, batch.waits.back().value});
    }
    if (below(3) == 0) {
      VkSemaphore binary =
          waited_.empty() ? create_semaphore(VK_SEMAPHORE_TYPE_BINARY) : take(waited_);
      batch.signals.push_back({signalled_.emplace_back(binary), 0, stages});
      signallers_[binary] = {model_.batches.size(), is_narrow};
    }
    if (VkSemaphore timeline = any(timelines_); below(2) == 0) {
      batch.signals.push_back({timeline, values_[timeline] += 1 + below(3), stages});
      known.timeline_signals.push_back({timeline, values_[timeline], is_narrow});
    }
    for (const auto* list : {&batch.waits, &batch.signals}) {
      for (const Signal& each : *list) {
        known.uses.push_back({each.semaphore});
      }
    }
  }

  void submit() {
    VkQueue queue = any(queues_);
    std::vector<FakeBatch> batches(1 + below(2));
    bool is_valid = true;
    for (FakeBatch& batch : batches) {
      ReferenceModel::Batch known{queue};
      add_semaphores(batch, known);
      if (VkCommandBuffer buffer = any(primaries_); recorded_.contains(buffer) && is_valid) {
        batch.commands.push_back(buffer);
        known.uses.push_back({buffer});
        is_valid = collect(*recorded_[buffer], known.uses);
      }
      model_.batches.push_back(known);
    }
    VkFence fence = below(3) != 0 ? fences_.emplace_back(create_fence()) : nullptr;
    fenced_[fence] = model_.batches.size() - 1;
    model_.batches.back().uses.push_back({fence});
    submit_batches(queue, batches, fence);
    expect(is_valid ? Verdict::Fine : Verdict::Error, "submit");
  }

  bool can_reach(const Goal& goal) const { return model_.implied(goal, true).has_value(); }

  void wait_for_fences() {
    std::vector<VkFence> fences(1 + below(3));
    std::vector<Goal> goals;
    for (VkFence& fence : fences) {
      fence = fences_[fences_.size() - 1 - below(std::min<size_t>(fences_.size(), 5))];
      goals.push_back({fenced_.at(fence)});
    }
    const bool all = below(2) == 0;
    const bool succeeds = below(6) != 0 && reach(goals, all);
    wait(fences, all ? VK_TRUE : VK_FALSE, succeeds ? VK_SUCCESS : VK_TIMEOUT);
  }

  void wait_for_values() {
    std::vector<VkSemaphore> timelines(1 + below(2));
    std::vector<uint64_t> values;
    std::vector<Goal> goals;
    for (VkSemaphore& timeline : timelines) {
      timeline = any(timelines_);
      values.push_back(std::max<uint64_t>(values_[timeline], 5) - below(5));
      goals.push_back({std::nullopt, {timeline, values.back()}});
    }
    const bool all = below(2) == 0;
    const VkSemaphoreWaitInfo info{{},
                                   nullptr,
                                   all ? 0U : VkFlags{VK_SEMAPHORE_WAIT_ANY_BIT},
                                   static_cast<uint32_t>(values.size()),
                                   timelines.data(),
                                   values.data()};
    if (!reach(goals, all)) {
      call(vkWaitSemaphores, args::vkWaitSemaphores{device, &info}, VK_TIMEOUT);
    } else if (values.size() == 1 && below(2) == 0) {
      call(vkGetSemaphoreCounterValue,
           args::vkGetSemaphoreCounterValue{device, timelines[0], values.data()});
    } else {
      call(vkWaitSemaphores, args::vkWaitSemaphores{device, &info});
    }
  }

  // Returns whether the wait can succeed. If so, the model learns which batches have finished.
  bool reach(const std::vector<Goal>& goals, bool all) {
    if (!std::ranges::all_of(goals, [&](const Goal& goal) { return can_reach(goal); })) {
      return false;
    }
    for (const Goal& goal : goals) {
      model_.learn(all ? std::vector{goal} : goals);
    }
    return true;
  }

  void learn_something() {
    const uint32_t choice = below(10);
    if (choice < 5 && !fences_.empty()) {
      wait_for_fences();
    } else if (choice < 9) {
      wait_for_values();
    } else {
      VkQueue queue = any(queues_);
      for (size_t index = model_.batches.size(); index-- > 0;) {
        if (model_.batches[index].queue == queue) {
          if (reach({{index}}, true)) {
            call(vkQueueWaitIdle, args::vkQueueWaitIdle{queue});
          }
          break;
        }
      }
    }
  }

  // Vulkan allows this only once the lower signals are done.
  void signal_from_host() {
    VkSemaphore timeline = any(timelines_);
    const auto lower = model_.implied({std::nullopt, {timeline, values_[timeline]}}, true);
    if (values_[timeline] == 0 || (lower && std::ranges::includes(model_.finished, *lower))) {
      const VkSemaphoreSignalInfo info{{}, nullptr, timeline, values_[timeline] += 2};
      call(vkSignalSemaphore, args::vkSignalSemaphore{device, &info});
      model_.host_signals[timeline].insert(info.value);
    }
  }

  void destroy_resource() {
    Id object = nullptr;
    if (const uint32_t choice = below(5); choice == 0 && !memories_.empty()) {
      VkDeviceMemory memory = take(memories_);
      call(vkFreeMemory, args::vkFreeMemory{device, memory});
      object = memory;
    } else if (choice < 3 && !buffers_.empty()) {
      VkBuffer buffer = take(buffers_);
      call(vkDestroyBuffer, args::vkDestroyBuffer{device, buffer});
      object = buffer;
    } else if (VkBufferView view = take(views_)) {
      call(vkDestroyBufferView, args::vkDestroyBufferView{device, view});
      object = view;
    } else {
      return;
    }
    expect(model_.verdict_on(object), "resource");
    for (auto& [buffer, commands] : recorded_) {
      for (const Id used : commands->buffers) {
        commands->is_invalid |= std::ranges::count(chain_of(used), object) > 0;
      }
    }
    for (auto& [slot, view] : descriptors_) {
      if (std::ranges::count(chain_of(view), object) > 0) {
        view = nullptr;
        keep_bindless_uses(slot);
      }
    }
    gone_.insert(object);
  }

  void keep_bindless_uses(std::pair<VkDescriptorSet, uint32_t> slot) {
    for (ReferenceModel::Batch& batch : model_.batches) {
      for (ReferenceModel::Use& use : batch.uses) {
        use.descriptor_is_gone |= slot.second == kBindless && use.bindless_set == slot.first;
      }
    }
  }

  void destroy_sync_object() {
    if (VkSemaphore binary = below(2) == 0 ? take(waited_) : nullptr) {
      call(vkDestroySemaphore, args::vkDestroySemaphore{device, binary});
      expect(model_.verdict_on(binary), "semaphore");
    } else if (VkFence fence = take(fences_)) {
      call(vkDestroyFence, args::vkDestroyFence{device, fence});
      expect(model_.verdict_on(fence), "fence");
    }
  }

  std::mt19937 random_;
  Tally& tally_;
  bool queries_addresses_;
  ReferenceModel model_;
  VkCommandPool pool_ = create_command_pool();
  std::vector<VkQueue> queues_;
  std::vector<VkSemaphore> timelines_;
  std::vector<VkSemaphore> signalled_;
  std::vector<VkSemaphore> waited_;
  std::vector<VkFence> fences_;
  std::vector<VkDescriptorSet> sets_;
  std::vector<VkCommandBuffer> primaries_;
  std::vector<VkCommandBuffer> secondaries_;
  std::vector<VkDeviceMemory> memories_;
  std::vector<VkBuffer> buffers_;
  std::vector<VkBufferView> views_;
  std::map<Id, Id> needs_;
  std::set<Id> gone_;
  std::map<std::pair<VkDescriptorSet, uint32_t>, VkBufferView> descriptors_;
  std::map<VkCommandBuffer, std::shared_ptr<Commands>> recorded_;
  std::map<VkSemaphore, uint64_t> values_;
  std::map<VkSemaphore, std::pair<size_t, bool>> signallers_;
  std::map<VkFence, size_t> fenced_;
};

TEST(RandomPrograms, GetTheSameVerdictsAsFromTheReferenceModel) {
  Tally tally;
  for (uint32_t seed = 1; seed <= 1000 && !HasFailure(); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    RandomProgram program(seed, tally);
    for (int step = 0; step < 200 && !HasFailure(); ++step) {
      program.step();
    }
  }
  // Five kinds of call with three verdicts each, except that a submit gives no warning.
  EXPECT_EQ(tally.size(), 14U);
  for (const auto& [verdict, count] : tally) {
    EXPECT_GE(count, 25U) << verdict;
    RecordProperty(verdict, static_cast<int>(count));
  }
}

TEST(RandomPrograms, GetThoseVerdictsFromTheFastPathToo) {
  Tally tally;
  size_t flat_calls = 0;
  for (uint32_t seed = 1; seed <= 100 && !HasFailure(); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    const bool queries_addresses = seed % 2 == 0;
    RandomProgram program(seed, tally, queries_addresses);
    for (int step = 0; step < 200; ++step) {
      program.step();
    }
    const TraceCheck check = check_as_trace(program);
    std::vector<std::pair<CallNumber, Verdict>> verdicts;
    for (const lifetime::Finding& finding : check.every_finding) {
      verdicts.emplace_back(finding.at.call, verdict_of(finding));
    }
    EXPECT_EQ(verdicts, program.expected);
    EXPECT_EQ(check.followed_addresses, queries_addresses);
    for (const auto& [call, arguments] : program.calls) {
      const bool is_flat = call.command == api::Command::vkCmdFillBuffer ||
                           call.command == api::Command::vkCmdBindDescriptorSets;
      EXPECT_NE(check.decoded.contains(call.number), is_flat) << "call " << call.number;
      flat_calls += is_flat ? 1 : 0;
    }
  }
  EXPECT_GT(flat_calls, 2000U);
  EXPECT_EQ(tally.size(), 14U);
}

}  // namespace
}  // namespace vkreel::test
