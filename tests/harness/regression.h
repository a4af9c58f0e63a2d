#pragma once

#include "tests/harness/harness.h"

namespace vkreel::test {

// A fixture whose suite is a folder named "traces".
class Regression : public EndToEnd {
 protected:
  // Records on SwiftShader, which needs no display to present.
  void add(const std::string& name, const Words& program) const {
    const std::filesystem::path path = directory_ / ("traces/" + name + ".vkreel");
    std::filesystem::create_directories(path.parent_path());
    ASSERT_THAT(vkreel(Words{"record", "-o", path, "--"} + program, swiftshader_), ExitsWith(0));
  }

  void update(const Words& options = {}, const std::string& suite = "traces") const {
    ASSERT_THAT(vkreel(Words{"test", suite, "--update"} + options), ExitsWith(0));
  }

  Json cases(int status, const Words& options = {}, const Variables& extra = {},
             const std::string& suite = "traces") const {
    const Result result = vkreel(Words{"test", suite, "--json"} + options, extra);
    EXPECT_THAT(result, ExitsWith(status));
    return result.json()["cases"];
  }

  // Returns the outcome's problems as "KIND: MESSAGE" lines.
  static std::string problems(const Json& outcome) {
    std::string text;
    for (const Json& problem : outcome["problems"]) {
      text +=
          problem["kind"].get<std::string>() + ": " + problem["message"].get<std::string>() + "\n";
    }
    return text;
  }

  // Every file below the folder, hidden ones too, with its contents.
  Variables snapshot(const std::string& folder = "traces") const {
    Variables files;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(directory_ / folder)) {
      files[entry.path()] = entry.is_regular_file() ? read_file(entry.path()) : "";
    }
    return files;
  }

  const Variables swiftshader_{{"VK_ICD_FILENAMES", VKREEL_SWIFTSHADER}};
};

}  // namespace vkreel::test
