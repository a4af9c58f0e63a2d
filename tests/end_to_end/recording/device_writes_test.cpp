// Tests which changes to mapped memory the layer attributes to the device.
#include "tests/harness/harness.h"
#include "trace_format/container/reader.h"

namespace vkreel::test {
namespace {

using DeviceWrites = EndToEnd;

TEST_F(DeviceWrites, AreThoseOfTheShadersThatCanRun) {
  use_mock_driver();
  const Result result = record({kScenario, "chooses_shaders"});
  ASSERT_THAT(result, ExitsWith(0));

  std::set<uint64_t> offsets;
  const trace::Trace trace(directory_ / kTrace);
  trace::Reader reader(trace);
  while (const trace::Event* event = reader.next()) {
    if (const auto* write = std::get_if<const fb::DeviceWrite*>(event)) {
      for (const fb::Run& run : trace::view((*write)->runs())) {
        offsets.insert(run.offset());
      }
    }
  }
  Words written;
  Words spared;
  for (const std::string& line : lines_of(result.out)) {
    (offsets.contains(std::stoul(line)) ? written : spared)
        .push_back(line.substr(line.find(' ') + 1));
  }
  EXPECT_THAT(written, ElementsAre("storing entry point", "shader of another stage",
                                   "pipeline in an execution set", "shader in an execution set",
                                   "bound shader group", "shader group token",
                                   "another pipeline's group", "pipeline token"));
  EXPECT_THAT(spared,
              ElementsAre("idle entry point", "replaced shader", "pipeline replaced by a shader",
                          "shader replaced by a pipeline", "null shader", "null list of shaders",
                          "overwritten in a set", "idle pipeline token"));
}

TEST_F(DeviceWrites, FollowTheUploadsThatAnotherThreadsSubmitFound) {
  ASSERT_THAT(record({kScenario, "submits_while_recording", "4"}), ExitsWith(0));
  const Json results = replay()["device_writes"];
  EXPECT_GE(results["equal"], 3 * 4);
  EXPECT_EQ(results["different"], 0);
}

// The layer has submitted its own fence after the pending work, and must destroy that fence before
// the device.
TEST_F(DeviceWrites, AreStillFollowedWhenTheDiskIsFull) {
  const Words command{
      kVkreel, "record", "-o", "disk/test.vkreel", "--", kScenario, "uploads_behind_held_work"};
  const Result result = run(on_small_disk(uint64_t{4} << 20) + command, on("lavapipe"));
  EXPECT_THAT(result, ExitsWith(2));
  EXPECT_THAT(result.err, HasSubstr("recording has stopped, and the program runs on"));
  EXPECT_THAT(result.out, HasSubstr("the work is done"));
  EXPECT_THAT(validation_errors(result), IsEmpty());
}

}  // namespace
}  // namespace vkreel::test
