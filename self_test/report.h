// What the self-test has found. docs/self-test.md lists the keys of its JSON.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "replay/export/json_struct.h"

namespace vkreel::self_test {

using codec::Json;

enum class Status : uint8_t { Pass, Fail, NotSupported, NotRun };

// As in the JSON: "not_supported".
const char* name_of(Status status);

struct CheckResult {
  Status status = Status::NotRun;
  std::string detail = {};  // What was seen, or the reason.
};

struct Check {
  std::string name;
  CheckResult result;
};

struct Timings {
  double write_mb_per_s;
  double read_mb_per_s;
  double submit_us;
};
VKREEL_JSON_DECLARE(Timings);

// A host-visible memory type.
struct MemoryType {
  uint32_t index;
  std::vector<std::string> flags;
  uint32_t heap;
  uint64_t heap_bytes;
  CheckResult result = {};
  std::optional<Timings> bare = {};
  std::optional<Timings> recorded = {};
};

struct Report {
  bool has_passed() const;

  // Throws Error if it is not one of the GPU's.
  MemoryType& memory_type(uint32_t index);

  Json system;
  Json loader;  // Null if there is none.
  Json gpu;     // Likewise.
  std::vector<Check> checks;
  std::vector<MemoryType> memory_types;
  double seconds = 0;
};

Json report_to_json(const Report& report);

}  // namespace vkreel::self_test
