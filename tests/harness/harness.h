// Runs vkreel and Vulkan programs as a user would, in a directory of the test's own.
#pragma once

#include <gmock/gmock.h>

#include <map>
#include <nlohmann/json.hpp>
#include <set>

#include "tests/harness/replay_notes.h"
#include "tests/support/files.h"

namespace vkreel::test {

using Json = nlohmann::json;
using Words = std::vector<std::string>;
using Variables = std::map<std::string, std::string>;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

inline const std::string kVkreel = VKREEL_BUILD_DIR "/bin/vkreel";
inline const std::string kBreakout = VKREEL_BUILD_DIR "/bin/sample-breakout";
inline const std::string kCompute = VKREEL_BUILD_DIR "/bin/sample-compute";
inline const std::string kDestroy = VKREEL_BUILD_DIR "/bin/sample-destroy-";
inline const std::string kScenario = VKREEL_BUILD_DIR "/bin/scenario";
// Put this before a command to run that command with no network.
inline const std::string kWithoutNetwork = VKREEL_SOURCE_DIR "/tests/without_network.py";
inline const std::string kTrace = "test.vkreel";

struct Result {
  int status = 0;  // 128 + the signal, if one ended it.
  std::string out;
  std::string err;

  Json json() const { return Json::parse(out); }
};

void PrintTo(const Result& result, std::ostream* stream);  // NOLINT(*-naming)

// NOLINTNEXTLINE(*-naming)
MATCHER_P(ExitsWith, status, "") { return arg.status == status; }

Words operator+(Words left, const Words& right);
Words lines_of(const std::string& text);
// Returns a replay's findings without the fields that only a replay can fill in.
Json verdicts(Json findings);

// Returns the variables that choose "lavapipe", "swiftshader" or a disguise of lavapipe, under the
// validation layer.
Variables on(const std::string& gpu, Variables more = {});

// Returns the VUIDs of the errors that the validation layer printed.
std::set<std::string> validation_errors(const Result& result);

size_t occurrences(const std::string& text, const std::string& part);

// Tests run on lavapipe with no display, unless they ask otherwise.
class EndToEnd : public testing::Test {
 protected:
  EndToEnd();
  ~EndToEnd() override;
  void TearDown() override;

  void use_mock_driver();
  void use_swiftshader();
  void use_test_layer();
  void start_display(const std::string& size = "1024x768");

  // The variables that load the layer without the launcher.
  Variables layer_variables(const std::string& output = kTrace) const;

  // The words to put before a command, for which the folder "disk" is then a disk of that size. The
  // folder is made if need be. Its files take up room, and stay. It needs no privilege.
  Words on_small_disk(uint64_t bytes) const;

  Result run(const Words& command, const Variables& extra = {}) const;
  Result vkreel(const Words& arguments, const Variables& extra = {}) const {
    return run(Words{kVkreel} + arguments, extra);
  }
  Result record(const Words& program, const Words& options = {}, const Variables& extra = {}) const;

  Json info(const std::string& trace = kTrace) const;
  std::string dump_text(const Words& options = {}, const std::string& trace = kTrace) const;
  std::vector<Json> dump(const Words& options = {}, const std::string& trace = kTrace) const;
  std::vector<Json> calls_to(const std::string& command, const std::string& trace = kTrace) const {
    return dump({"--command", command}, trace);
  }
  Json findings(const std::string& trace = kTrace) const;

  // Replays the trace, and expects the replay to succeed.
  Json replay(const Words& options = {}, const Variables& extra = {}) const {
    return replay_exiting(0, options, extra);
  }
  Json replay_exiting(int status, const Words& options = {}, const Variables& extra = {}) const;

  // Records a replay, and expects the driver to get the program's calls and data in it.
  void expect_same_calls(size_t at_least, const Words& options = {}, int status = 0) const;
  // Each call as text, without what differs between any two runs.
  static Words essentials_of(std::vector<Json> calls);

  Words traces() const;

  TemporaryDirectory directory_;
  Variables variables_;

 private:
  pid_t display_server_ = 0;
  mutable ReplayNotes notes_{directory_.path()};
};

}  // namespace vkreel::test
