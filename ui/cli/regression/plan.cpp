#include "ui/cli/regression/plan.h"

#include <fcntl.h>

#include "base/hash.h"
#include "base/text.h"
#include "ui/cli/regression/baseline.h"

namespace vkreel::regression {
namespace {

// Every shard looks at every trace, so it cannot read them whole. The header has the time of the
// recording, and the index at the end describes each chunk.
uint64_t hash_of_ends(const std::filesystem::path& trace) {
  const File file = File::open(trace, O_RDONLY);
  std::vector<std::byte> bytes(std::min<uint64_t>(file.size(), 64 << 10));
  file.read_at(0, bytes);
  const uint64_t start = hash_of(bytes);
  file.read_at(file.size() - bytes.size(), bytes);
  return hash_of(bytes, start);
}

std::string inputs_of(const Case& test, bool is_update) {
  const auto optional = [](const auto& value) { return value ? Json(*value) : Json(); };
  Json inputs = Json::array({VKREEL_VERSION, is_update, optional(test.frames), test.gpu,
                             test.tolerance_on(true), test.tolerance_on(false), test.memory,
                             test.fail_on, optional(test.time_limit),
                             optional(test.frame_budget_ms), test.allow_untrusted});
  for (const lifetime::Suppressions::Entry& rule : test.suppressions.entries()) {
    inputs.push_back(rule.patterns);
  }
  // A pipeline's id stays the same when one of its jobs is run again. The others choose the driver.
  for (const char* variable : {"VKREEL_RUN_ID", "GITHUB_RUN_ID", "CI_PIPELINE_ID",
                               "VK_DRIVER_FILES", "VK_ICD_FILENAMES", "VK_INSTANCE_LAYERS"}) {
    const char* value = std::getenv(variable);
    inputs.push_back(without_paths(value != nullptr ? value : ""));
  }
  try {
    // The shards of an update change the baselines as they go.
    inputs.push_back(is_update ? 0 : hash_of_baseline(test.baseline));
    inputs.push_back(hash_of_ends(test.trace));
  } catch (const Error&) {
    inputs.push_back(nullptr);  // The shard that runs the case says what is wrong with it.
  }
  return hash_text(hash_of(text_bytes(codec::to_text(inputs))));
}

}  // namespace

Json make_plan(const std::vector<Case>& cases, const std::vector<unsigned>& shards, bool is_sharded,
               bool is_update) {
  Json plan = Json::array();
  for (size_t i = 0; i < cases.size(); ++i) {
    const Case& each = cases[i];
    plan.push_back({{"name", each.name},
                    {"trace", each.trace},
                    {"bytes", each.bytes},
                    {"shard", shards[i]},
                    {"inputs", is_sharded ? inputs_of(each, is_update) : ""}});
  }
  return plan;
}

}  // namespace vkreel::regression
