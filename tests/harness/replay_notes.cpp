#include "tests/harness/replay_notes.h"

#include "tests/harness/api_use.h"
#include "tests/harness/harness.h"

namespace vkreel::test {
namespace {

// Returns an empty name if the variables choose an unknown driver, or several.
std::string driver_in(const Variables& variables) {
  const Variables drivers{{VKREEL_LAVAPIPE, "lavapipe"},
                          {VKREEL_SWIFTSHADER, "SwiftShader"},
                          {VKREEL_BUILD_DIR "/tests/mock_driver.json", "mock"}};
  const auto chosen = variables.find("VK_ICD_FILENAMES");
  return chosen != variables.end() && drivers.contains(chosen->second) ? drivers.at(chosen->second)
                                                                       : "";
}

std::set<std::string> layers_in(const Variables& variables) {
  std::set<std::string> layers;
  if (const auto list = variables.find("VK_INSTANCE_LAYERS"); list != variables.end()) {
    std::istringstream names(list->second);
    for (std::string name; std::getline(names, name, ':');) {
      layers.insert(name);
    }
  }
  return layers;
}

// The words after `vkreel replay`, which may itself be recorded or run by another program.
std::span<const std::string> replay_arguments(const Words& command) {
  const auto found = std::ranges::search(command, Words{kVkreel, "replay"});
  return {found.end(), command.end()};
}

}  // namespace

ReplayNotes::WriteTimes ReplayNotes::write_times() const {
  WriteTimes times;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(directory_, ignored)) {
    if (entry.path().extension() == ".vkreel") {
      times[entry.path()] = entry.last_write_time(ignored);
    }
  }
  return times;
}

void ReplayNotes::before_run() { before_ = write_times(); }

void ReplayNotes::after_run(const Words& command, const Variables& variables, int status) {
  const Stack stack{driver_in(variables), layers_in(variables)};
  for (const std::string& word : replay_arguments(command)) {
    if (status == 0) {
      note_replay(directory_ / word, stack);
    }
  }
  for (const auto& [trace, written] : write_times()) {
    if (!before_.contains(trace) || before_.at(trace) != written) {
      recordings_[trace] = {stack, written};
    }
  }
}

// A trace that the test itself has made or changed shows nothing about a driver. Nor does a replay
// on another driver, which may leave an extension out.
void ReplayNotes::note_replay(const std::filesystem::path& trace, const Stack& stack) {
  const auto recording = recordings_.find(trace);
  if (recording == recordings_.end() || !before_.contains(trace) ||
      recording->second.written != before_.at(trace) ||
      recording->second.stack.driver != stack.driver || stack.driver.empty()) {
    return;
  }
  std::set<std::string> layers = recording->second.stack.layers;
  layers.insert(stack.layers.begin(), stack.layers.end());
  const ApiUse use = api_use_of(trace);
  notes_.insert(Json{
      {"driver", stack.driver}, {"layers", layers}, {"enabled", use.enabled}, {"used", use.used}});
}

void ReplayNotes::save() const {
  const testing::TestInfo* test = testing::UnitTest::GetInstance()->current_test_info();
  if (test == nullptr) {
    return;
  }
  std::string name = std::string(test->test_suite_name()) + "." + test->name() + ".json";
  std::ranges::replace(name, '/', '.');
  const std::filesystem::path folder = VKREEL_BUILD_DIR "/tests/replayed";
  std::error_code ignored;
  std::filesystem::remove(folder / name, ignored);
  if (!notes_.empty() && !testing::Test::HasFailure()) {
    std::filesystem::create_directories(folder, ignored);
    write_file(folder / name, Json(notes_).dump());
  }
}

}  // namespace vkreel::test
