// The standing rule that recording adds no validation error to a program.
#pragma once

#include <cstdio>
#include <sstream>

#include "tests/harness/harness.h"

namespace vkreel::test {

// A way to run a program. tests/scenarios/scenario.h explains the members.
struct Example {
  std::string name;
  Words command;
  std::string driver = "any";
  int status = 0;
  bool is_faulty = false;
};

// NOLINTNEXTLINE(*-naming)
inline void PrintTo(const Example& example, std::ostream* stream) { *stream << example.name; }

inline Example parse_example(const std::string& line) {
  Words fields;
  std::istringstream in(line);
  for (std::string field; std::getline(in, field, '\t');) {
    fields.push_back(field);
  }
  Example example{fields.at(0),
                  {kScenario, fields.at(0)},
                  fields.at(1),
                  std::stoi(fields.at(2)),
                  fields.at(3) == "faulty"};
  for (const std::string& argument : std::span(fields).subspan(4)) {
    example.command.push_back(argument);
    example.name += "_" + argument;
  }
  std::ranges::replace_if(example.name, [](char each) { return std::isalnum(each) == 0; }, '_');
  return example;
}

// The list comes from `scenario --list`, so a new scenario is tested without being named here.
inline std::vector<Example> scenario_examples(const std::set<std::string>& drivers) {
  std::string listing;
  // NOLINTNEXTLINE(*-command-processor,cert-env33-c)
  if (FILE* out = popen(("'" + kScenario + "' --list").c_str(), "r")) {
    for (int next = 0; (next = std::fgetc(out)) != EOF;) {
      listing += static_cast<char>(next);
    }
    pclose(out);
  }
  std::vector<Example> examples;
  std::ranges::transform(lines_of(listing), std::back_inserter(examples), parse_example);
  std::erase_if(examples, [&](const Example& each) { return !drivers.contains(each.driver); });
  return examples;
}

// Whether the program needed more than drm-shim has. The shim can neither share files nor signal
// from the host, which RADV needs for a present with no wait semaphore. NVK may also divide by a
// size that the shim reports as zero.
inline bool has_outrun_a_shim(const Result& result) {
  return result.status != 0 &&
         occurrences(result.err, "DRM_SHIM: unhandled") + occurrences(result.err, "zcull") > 0;
}

template <typename Fixture>
class UnderValidation : public Fixture {
 protected:
  // Records the program, and again with screenshots if it presents. `gpu` enables the validation
  // layer, beneath vkreel's. Returns the errors that the program does not have without vkreel.
  std::set<std::string> errors_added_to(const Result& alone, const Words& program,
                                        const Variables& gpu) const {
    std::set<std::string> added;
    const auto add_errors = [&](const Words& options) {
      const Result recorded = this->record(program, options, gpu);
      EXPECT_THAT(recorded, ExitsWith(alone.status));
      std::ranges::set_difference(validation_errors(recorded), validation_errors(alone),
                                  std::inserter(added, added.end()));
    };
    add_errors({});
    // If the program presents an image in the wrong layout, the screenshot's copy is invalid too.
    if (!validation_errors(alone).contains("VUID-VkPresentInfoKHR-pImageIndices-01430") &&
        this->info()["frames"] > 0) {
      add_errors({"--screenshots", "all"});
      // The layer cannot copy a frame behind work that waits for the host.
      const Json facts = this->info();
      EXPECT_TRUE(!facts["screenshots"].empty() ||
                  occurrences(facts["imperfections"].dump(), "waits for the host") > 0)
          << facts["imperfections"];
    }
    return added;
  }
};

}  // namespace vkreel::test
