// Notes what a test records and then replays, and on what. tests/extension_page.py makes
// docs/extensions.md from the notes of the tests that passed.
#pragma once

#include <filesystem>
#include <map>
#include <nlohmann/json.hpp>
#include <set>

namespace vkreel::test {

class ReplayNotes {
 public:
  explicit ReplayNotes(std::filesystem::path directory) : directory_(std::move(directory)) {}

  // Call these before and after each program that the test runs in its directory.
  void before_run();
  void after_run(const std::vector<std::string>& command,
                 const std::map<std::string, std::string>& variables, int status);

  // Replaces the notes of the running test.
  void save() const;

 private:
  using WriteTimes = std::map<std::filesystem::path, std::filesystem::file_time_type>;

  // The driver and the layers that a program ran on.
  struct Stack {
    std::string driver;
    std::set<std::string> layers;
  };

  struct Recording {
    Stack stack;
    std::filesystem::file_time_type written;
  };

  WriteTimes write_times() const;
  void note_replay(const std::filesystem::path& trace, const Stack& stack);

  std::filesystem::path directory_;
  WriteTimes before_;
  std::map<std::filesystem::path, Recording> recordings_;
  std::set<nlohmann::json> notes_;
};

}  // namespace vkreel::test
