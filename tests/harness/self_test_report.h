// For reading the report of `vkreel doctor --self-test --json`.
#pragma once

#include "tests/harness/harness.h"

namespace vkreel::test {

inline const Words kSelfTest{"doctor", "--self-test", "--json"};

// The names of the checks that have this status.
inline Words checks_that(const std::string& status, const Json& report) {
  Words names;
  for (const Json& check : report["checks"]) {
    if (check["status"] == status) {
      names.push_back(check["name"]);
    }
  }
  return names;
}

inline std::string detail_of(const std::string& name, const Json& report) {
  for (const Json& check : report["checks"]) {
    if (check["name"] == name) {
      return check["detail"];
    }
  }
  return "there is no such check";
}

// Returns the validation errors in each step's log, which `--keep` has left.
inline std::map<std::string, std::set<std::string>> validation_errors_in(
    const std::string& folder) {
  std::map<std::string, std::set<std::string>> errors;
  for (const auto& file : std::filesystem::directory_iterator(folder)) {
    if (file.path().extension() == ".log" || file.path().extension() == ".out") {
      for (const std::string& id : validation_errors({0, read_file(file.path()), ""})) {
        errors[file.path().stem()].insert(id);
      }
    }
  }
  return errors;
}

}  // namespace vkreel::test
