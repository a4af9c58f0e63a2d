// A trace holds no byte of the program's stack or heap that Vulkan did not read or write.
#include "tests/harness/harness.h"
#include "trace_format/container/trace.h"
#include "trace_format/packing/chunk_unpacker.h"

namespace vkreel::test {
namespace {

class Privacy : public EndToEnd {
 protected:
  std::string records() const {
    const trace::Trace trace(directory_ / kTrace);
    trace::ChunkUnpacker unpacker(trace.file(), trace.chunks());
    std::string all;
    for (size_t chunk = 0; chunk < trace.chunks().size(); ++chunk) {
      ByteBuffer buffer;
      all += as_text(unpacker.unpack(chunk, buffer));
    }
    return all;
  }

  // The scenarios leave the word LEFT wherever Vulkan does not look.
  void record_leftovers(const std::string& place, int device_results, int status = 0,
                        const Words& arguments = {}) {
    const Result recorded = record(Words{kScenario, "leftovers_in_" + place} + arguments);
    ASSERT_THAT(recorded, ExitsWith(0));
    output_ = recorded.out;
    EXPECT_EQ(occurrences(records(), "LEFT"), 0U);
    const Json results = replay_exiting(status)["device_writes"];
    EXPECT_EQ(results["equal"], device_results);
    EXPECT_EQ(results["different"], 0);
  }

  Json arguments_of(const std::string& command, size_t index = 0) const {
    return dump({"--all-data", "--command", command}).at(index)["arguments"];
  }

  static Json words_of(const Json& clear_value) { return clear_value["color"]["uint32"]; }

  std::string output_;
};

TEST_F(Privacy, KeepsOnlyTheClearedComponentsOfARenderingOrAnImage) {
  ASSERT_NO_FATAL_FAILURE(record_leftovers("rendering", 5));
  const Json info = arguments_of("vkCmdBeginRendering")["pRenderingInfo"];
  EXPECT_EQ(words_of(info["pColorAttachments"][0]["clearValue"]), Json({7, 0, 0, 0}));
  EXPECT_EQ(words_of(info["pDepthAttachment"]["clearValue"]), Json({0x3F000000, 0, 0, 0}));
}

TEST_F(Privacy, KeepsOnlyTheClearValuesThatARenderPassLoads) {
  ASSERT_NO_FATAL_FAILURE(record_leftovers("a_render_pass", 2));
  const Json values = arguments_of("vkCmdBeginRenderPass")["pRenderPassBegin"]["pClearValues"];
  ASSERT_EQ(values.size(), 4U);
  EXPECT_EQ(words_of(values[0]), Json({7, 0, 0, 0}));
  EXPECT_EQ(words_of(values[2]), Json({0, 5, 0, 0}));
  EXPECT_EQ(words_of(arguments_of("vkCmdClearAttachments", 1)["pAttachments"][0]["clearValue"]),
            Json({0, 6, 0, 0}));
}

TEST_F(Privacy, DropsTheNumbersThatAPipelineOrASubmitIgnores) {
  ASSERT_NO_FATAL_FAILURE(record_leftovers("pipelines", 1));
  const Json stage = arguments_of("vkCreateGraphicsPipelines")["pCreateInfos"][0]["pStages"][1];
  EXPECT_EQ(stage["pSpecializationInfo"]["pData"]["hex"], "000000002a00000000000000");
  EXPECT_EQ(arguments_of("vkQueueSubmit")["pSubmits"][0]["pNext"][0]["pSignalSemaphoreValues"],
            Json({0, 8}));
}

TEST_F(Privacy, KeepsOnlyTheQueryResultsThatWereWritten) {
  ASSERT_THAT(record({kScenario, "leftovers_in_query_results"}), ExitsWith(0));
  // No sample has passed, and the first two queries are available.
  const std::string available = "000000000100000000000000";
  const std::string two = available + available + std::string(32, '0');
  EXPECT_EQ(arguments_of("vkGetQueryPoolResults", 0)["pData"]["hex"], two);
  EXPECT_EQ(arguments_of("vkGetQueryPoolResults", 1)["pData"]["hex"], two);
  EXPECT_EQ(arguments_of("vkGetQueryPoolResults", 2)["pData"]["hex"], std::string(80, '0'));
  EXPECT_EQ(arguments_of("vkCreateQueryPool")["pCreateInfo"]["pipelineStatistics"], "0");
}

TEST_F(Privacy, KeepsOnlyTheAnswersThatTheDriverGave) {
  ASSERT_NO_FATAL_FAILURE(record_leftovers("answers", 0, 0, {"counters"}));
  EXPECT_EQ(output_, "untouched\nuntouched\nuntouched\n");
  const Json first = arguments_of("vkGetPhysicalDeviceProperties2", 0)["pProperties"];
  EXPECT_THAT(first["properties"]["deviceName"].get<std::string>(), HasSubstr("llvmpipe"));
  EXPECT_EQ(first["pNext"][1]["shadingRatePaletteSize"], 0);
  EXPECT_EQ(arguments_of("vkGetPhysicalDeviceProperties2", 1)["pProperties"], first);
}

TEST_F(Privacy, DropsTheGapsOfHostImageCopies) {
  use_swiftshader();
  record_leftovers("host_copies", 1);
}

TEST_F(Privacy, KeepsOnlyWhatResourcesCoverOfAnImportedPointer) {
  record_leftovers("an_imported_pointer", 3);
}

TEST_F(Privacy, KeepsOnlyWhatResourcesCoverOfAnImportedFile) {
  use_swiftshader();
  // The program exports memory to have a file, so its replay is not trusted.
  record_leftovers("an_imported_file", 3, 3);
}

TEST_F(Privacy, ASparseBufferAndAPlaneCoverImportedMemoryToo) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "leftovers_in_pages_and_planes"}), ExitsWith(0));
  const std::string stored = records();
  EXPECT_EQ(occurrences(stored, "LEFT"), 0U);
  EXPECT_NE(stored.find(std::string(4096, 'S')), std::string::npos);
  EXPECT_NE(stored.find(std::string(256, 'P')), std::string::npos);
}

TEST_F(Privacy, TheGeneratorRefusesAFieldThatMayHoldLeftoversAndHasNoRow) {
  const Result result = run({VKREEL_PYTHON, "-B", "-c",
                             "import khronos, used_bytes\n"
                             "used_bytes.FIELDS.clear()\n"
                             "import model\n"
                             "model.Model(khronos.locate(None).parse())"},
                            {{"PYTHONPATH", VKREEL_SOURCE_DIR "/trace_format/registry"}});
  EXPECT_THAT(result, ExitsWith(1));
  for (const char* problem :
       {"VkClearAttachment.clearValue: a union", "VkSpecializationInfo.pData: untyped data",
        "vkGetCalibratedTimestampsKHR.pTimestamps: an output array",
        "VkPresentInfoKHR.pResults: an output in a struct",
        "VkSamplerCreateInfo.borderColor: may be ignored"}) {
    EXPECT_THAT(result.err, HasSubstr(problem));
  }
}

}  // namespace
}  // namespace vkreel::test
