// The checker's fast path must bypass no rule, and change no finding.
#include <gmock/gmock.h>

#include <random>

#include "replay/lifetime/report/explain.h"
#include "tests/support/fake_trace.h"

namespace vkreel::test {
namespace {

constexpr uint32_t kDescriptorAndPointer[] = {
#include "shaders/descriptor_and_pointer.comp.inc"
};

class AddedRule : public testing::Test, public FakeRun {
 protected:
  AddedRule() { call(vkBeginCommandBuffer, args::vkBeginCommandBuffer{commands_, nullptr}); }

  // These return the call's number.
  CallNumber fill(VkBuffer buffer, VkDeviceSize size) {
    call(vkCmdFillBuffer, args::vkCmdFillBuffer{commands_, buffer, 0, size, 0});
    return next.number;
  }
  CallNumber draw() {
    call(vkCmdDraw, args::vkCmdDraw{commands_, 3, 1, 0, 0});
    return next.number;
  }

  static void report_call(lifetime::Model& model, const lifetime::ObservedCall& seen) {
    model.report({.vuid = "added", .at = seen.site});
  }

  static std::vector<CallNumber> reported_calls(const TraceCheck& check) {
    std::vector<CallNumber> numbers;
    for (const lifetime::Finding& finding : check.every_finding) {
      if (finding.vuid == "added") {
        numbers.push_back(finding.at.call);
      }
    }
    return numbers;
  }

  TraceCheck check_with(lifetime::Rule rule) const {
    return check_as_trace(*this, lifetime::RuleTable(std::span(&rule, 1)));
  }

  VkBuffer buffer_ = create_buffer();
  VkCommandBuffer commands_ = allocate_commands(create_command_pool());
};

TEST_F(AddedRule, TakesItsOwnCommandsOffTheFastPathAndNoOthers) {
  const auto check_empty_fill = [](lifetime::Model& model, const lifetime::ObservedCall& seen) {
    if (seen.arguments<args::vkCmdFillBuffer>().size == 0) {
      report_call(model, seen);
    }
  };
  const CallNumber good_fill = fill(buffer_, 4);
  const CallNumber first_draw = draw();
  const CallNumber empty_fill = fill(buffer_, 0);
  const CallNumber last_draw = draw();
  ASSERT_LT(*check_as_trace(*this).decoded.rbegin(), good_fill) << "all four are fast without it";

  const TraceCheck check = check_with({check_empty_fill, lifetime::one_of<vkCmdFillBuffer>});
  EXPECT_THAT(reported_calls(check), testing::ElementsAre(empty_fill));
  EXPECT_FALSE(check.decoded.contains(first_draw));
  EXPECT_FALSE(check.decoded.contains(last_draw));
}

TEST_F(AddedRule, SeesADrawWhoseConditionsTheFastPathWouldMeet) {
  const CallNumber number = draw();
  for (const unsigned conditions :
       {lifetime::kLiveDispatcher, lifetime::kSucceeded, lifetime::kOpenRecording}) {
    EXPECT_THAT(reported_calls(check_with({report_call, lifetime::one_of<vkCmdDraw>, conditions})),
                testing::ElementsAre(number));
  }
}

TEST_F(AddedRule, ForUnusualHandlesLeavesTheUsualCallsOnTheFastPath) {
  VkBuffer destroyed = create_buffer();
  call(vkDestroyBuffer, args::vkDestroyBuffer{device, destroyed, nullptr});
  const CallNumber usual = fill(buffer_, 4);
  const std::array unusual{fill(destroyed, 4), fill(fresh<VkBuffer>(), 4), fill(nullptr, 4)};
  const TraceCheck check =
      check_with({report_call, lifetime::one_of<vkCmdFillBuffer>, lifetime::kUnusualHandle});
  EXPECT_THAT(reported_calls(check), testing::ElementsAreArray(unusual));
  EXPECT_FALSE(check.decoded.contains(usual));
}

// Records into three command buffers at once, and destroys what they use at any moment.
class CarelessProgram : public FakeRun {
 public:
  CarelessProgram(uint32_t seed, bool queries_addresses)
      : random_(seed), queries_addresses_(queries_addresses) {
    next.frame = 1;
    auto* module = create<args::vkCreateShaderModule, VkShaderModule>(
        vkCreateShaderModule, VkShaderModuleCreateInfo{.codeSize = sizeof kDescriptorAndPointer,
                                                       .pCode = kDescriptorAndPointer});
    const VkComputePipelineCreateInfo info{
        .stage = {.stage = VK_SHADER_STAGE_COMPUTE_BIT, .module = module, .pName = "main"},
        .layout = pipeline_layout()};
    call(vkCreateComputePipelines,
         args::vkCreateComputePipelines{device, nullptr, 1, &info, nullptr, &pipeline_});
    VkCommandPool pool = create_command_pool();
    for (size_t i = 0; i < 3; ++i) {
      add_buffer();
      sets_.push_back(create_set(VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                 {0, VK_DESCRIPTOR_BINDING_UPDATE_UNUSED_WHILE_PENDING_BIT}));
      begin(command_buffers_.emplace_back(allocate_commands(pool)));
    }
  }

  void step() {
    VkCommandBuffer commands = recent(command_buffers_);
    if (const uint32_t choice = below(20); choice < 9) {
      for (uint32_t count = 1 + below(5); count > 0; --count) {
        record_flat(below(6) == 0 ? recent(command_buffers_) : commands);
        flat_calls.push_back(next.number);
      }
    } else if (choice < 11) {
      add_buffer();
    } else if (choice < 14) {
      const VkDescriptorBufferInfo buffer{recent(buffers_), 0, VK_WHOLE_SIZE};
      const VkWriteDescriptorSet write{.dstSet = recent(sets_),
                                       .dstBinding = below(2),
                                       .descriptorCount = 1,
                                       .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER,
                                       .pBufferInfo = &buffer};
      call(vkUpdateDescriptorSets, args::vkUpdateDescriptorSets{device, 1, &write});
    } else if (choice < 18) {
      call(vkEndCommandBuffer, args::vkEndCommandBuffer{commands});
      submit_batches(queue_, {{{commands}}}, nullptr);
      if (below(2) == 0) {
        call(vkQueueWaitIdle, args::vkQueueWaitIdle{queue_});
      }
      if (below(8) != 0) {
        begin(commands);
      }
    } else if (below(3) == 0) {
      call(vkFreeMemory, args::vkFreeMemory{device, recent(memories_)});
    } else {
      call(vkDestroyBuffer, args::vkDestroyBuffer{device, recent(buffers_)});
    }
  }

  std::vector<CallNumber> flat_calls;

 private:
  uint32_t below(size_t limit) { return random_() % limit; }

  // Returns one of the last three handles, which may have been destroyed.
  template <typename Handle>
  Handle recent(const std::vector<Handle>& list) {
    return list[list.size() - 1 - below(3)];
  }

  void begin(VkCommandBuffer commands) {
    call(vkBeginCommandBuffer, args::vkBeginCommandBuffer{commands, nullptr});
  }

  void add_buffer() {
    memories_.push_back(create<args::vkAllocateMemory, VkDeviceMemory>(
        vkAllocateMemory, VkMemoryAllocateInfo{.allocationSize = 256}));
    buffers_.push_back(create_buffer());
    call(vkBindBufferMemory, args::vkBindBufferMemory{device, buffers_.back(), memories_.back()});
    if (queries_addresses_) {
      query_address(buffers_.back());
    }
  }

  void record_flat(VkCommandBuffer commands) {
    const std::array buffers{recent(buffers_), recent(buffers_)};
    const std::array<VkDeviceSize, 2> offsets{};
    const VkDeviceAddress address = address_of(buffers[0]);
    switch (below(9)) {
      case 0:
        call(vkCmdBindVertexBuffers,
             args::vkCmdBindVertexBuffers{commands, 0, 2, buffers.data(), offsets.data()});
        break;
      case 1: call(vkCmdFillBuffer, args::vkCmdFillBuffer{commands, buffers[0], 0, 8, 0}); break;
      case 2:
      case 3:
        call(vkCmdBindPipeline,
             args::vkCmdBindPipeline{commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline_});
        break;
      case 4: bind_set(commands, recent(sets_)); break;
      case 5:
      case 6:
        call(vkCmdPushConstants,
             args::vkCmdPushConstants{commands, pipeline_layout(), VK_SHADER_STAGE_COMPUTE_BIT, 0,
                                      sizeof address, &address});
        break;
      default: call(vkCmdDispatch, args::vkCmdDispatch{commands, 1, 1, 1}); break;
    }
  }

  std::mt19937 random_;
  bool queries_addresses_;
  VkQueue queue_ = get_queue();
  VkPipeline pipeline_ = fresh<VkPipeline>();
  std::vector<VkCommandBuffer> command_buffers_;
  std::vector<VkDescriptorSet> sets_;
  std::vector<VkDeviceMemory> memories_;
  std::vector<VkBuffer> buffers_;
};

// Each finding with all that it says.
std::vector<std::string> finding_texts(std::span<const lifetime::Finding> findings) {
  const trace::Facts facts;
  lifetime::Symbols symbols(facts);
  std::vector<std::string> texts;
  for (const lifetime::Finding& finding : findings) {
    const lifetime::Explanation explanation = explain(finding, facts, symbols);
    std::string& text =
        texts.emplace_back(name_of(finding.severity) + finding.vuid + explanation.message);
    for (const auto& step : explanation.steps) {
      text += "\n" + step.label + ": " + step.text;
    }
  }
  return texts;
}

class CheckerFastPath : public testing::TestWithParam<bool> {};

TEST_P(CheckerFastPath, GivesTheSameFindingsAsTheTable) {
  const bool queries_addresses = GetParam();
  std::map<std::string, size_t> counts;
  for (uint32_t seed = 1; seed <= 30; ++seed) {
    CarelessProgram program(seed, queries_addresses);
    for (int step = 0; step < 200; ++step) {
      program.step();
    }
    const TraceCheck check = check_as_trace(program);
    ASSERT_EQ(check.followed_addresses, queries_addresses);
    ASSERT_EQ(finding_texts(check.every_finding), finding_texts(program.every_finding))
        << "seed " << seed;
    const auto is_fast = [&](CallNumber number) { return !check.decoded.contains(number); };
    for (const CallNumber number : program.flat_calls) {
      ++counts[is_fast(number) ? "fast" : "fell back"];
    }
    for (const lifetime::Finding& finding : check.every_finding) {
      counts["found on the fast path"] += is_fast(finding.at.call) ? 1 : 0;
      if (finding.pending && finding.pending->uses[0].path.address) {
        const CallNumber pushed = finding.pending->uses[0].path.address->written.call;
        counts["address pushed on the fast path"] += is_fast(pushed) ? 1 : 0;
      }
    }
  }
  EXPECT_GT(counts["fast"], counts["fell back"]);
  EXPECT_GT(counts["fell back"], 100U);
  EXPECT_GT(counts["found on the fast path"], 5U);
  EXPECT_EQ(counts["address pushed on the fast path"] > 5, queries_addresses);
}

INSTANTIATE_TEST_SUITE_P(Random, CheckerFastPath, testing::Bool(), [](const auto& each) {
  return each.param ? "WithAddresses" : "WithoutAddresses";
});

}  // namespace
}  // namespace vkreel::test
