#include "replay/regression/shards.h"

#include <fcntl.h>

#include <numeric>
#include <queue>

#include "base/file.h"
#include "base/hash.h"
#include "base/text.h"
#include "replay/export/json_struct.h"
#include "replay/regression/baseline.h"

namespace vkreel::regression {
namespace {

// Every shard hashes every trace, so it cannot read them whole. The ends are enough: the header has
// the time of the recording, and the index at the end describes each chunk.
uint64_t hash_of_ends(const std::filesystem::path& trace) {
  const File file = File::open(trace, O_RDONLY);
  std::vector<std::byte> bytes(std::min<uint64_t>(file.size(), 64 << 10));
  file.read_at(0, bytes);
  const uint64_t start = hash_of(bytes);
  file.read_at(file.size() - bytes.size(), bytes);
  return hash_of(bytes, start);
}

std::string hash_of_inputs(const Case& test, bool is_update) {
  using codec::write_value;
  codec::Json inputs = codec::Json::array(
      {VKREEL_VERSION, is_update, write_value(test.frames), test.gpu, test.tolerance_on(true),
       test.tolerance_on(false), test.memory,
       lifetime::kFailOnNames.at(static_cast<size_t>(test.fail_on)), write_value(test.time_limit),
       write_value(test.frame_budget_ms), test.allow_untrusted});
  for (const lifetime::Suppressions::Entry& entry : test.suppressions.entries()) {
    inputs.push_back(entry.patterns);
  }
  // A pipeline's id stays the same when one of its jobs is run again. The VK_ variables choose the
  // driver.
  for (const char* variable : {"VKREEL_RUN_ID", "GITHUB_RUN_ID", "CI_PIPELINE_ID",
                               "VK_DRIVER_FILES", "VK_ICD_FILENAMES", "VK_INSTANCE_LAYERS"}) {
    const char* value = std::getenv(variable);
    inputs.push_back(without_paths(value != nullptr ? value : ""));
  }
  try {
    // In an update, one shard may already have changed the baselines when the next starts.
    inputs.push_back(is_update ? 0 : hash_of_baseline(test.baseline));
    inputs.push_back(hash_of_ends(test.trace));
  } catch (const Error&) {
    inputs.push_back(nullptr);  // The shard that runs the case reports the error.
  }
  return hash_text(hash_of(text_bytes(codec::to_text(inputs))));
}

// Each case, the largest first, goes to the shard that has the fewest bytes so far.
std::vector<unsigned> assign_shards(const std::vector<Case>& cases, unsigned count) {
  using Load = std::pair<uint64_t, unsigned>;
  std::priority_queue<Load, std::vector<Load>, std::greater<>> lightest;
  for (unsigned shard = 1; shard <= std::min<size_t>(count, cases.size()); ++shard) {
    lightest.emplace(0, shard);
  }
  std::vector<unsigned> shards(cases.size());
  for (const size_t index : largest_first(cases)) {
    const auto [bytes, shard] = lightest.top();
    lightest.pop();
    lightest.emplace(bytes + std::max<uint64_t>(cases[index].bytes, 1), shard);
    shards[index] = shard;
  }
  return shards;
}

}  // namespace

std::vector<Case> cases_of_shard(const std::vector<Case>& cases, Shard shard) {
  const std::vector<unsigned> shards = assign_shards(cases, shard.count);
  std::vector<Case> own;
  for (size_t i = 0; i < cases.size(); ++i) {
    if (shards[i] == shard.index) {
      own.push_back(cases[i]);
    }
  }
  return own;
}

std::vector<PlannedCase> make_plan(const std::vector<Case>& cases, unsigned shards,
                                   bool is_update) {
  const std::vector<unsigned> assigned = assign_shards(cases, shards);
  std::vector<PlannedCase> plan;
  for (const Case& each : cases) {
    plan.push_back({each.name, each.trace, each.bytes, assigned[plan.size()],
                    shards > 1 ? hash_of_inputs(each, is_update) : ""});
  }
  return plan;
}

std::vector<size_t> largest_first(const std::vector<Case>& cases) {
  std::vector<size_t> order(cases.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, [&](size_t left, size_t right) {
    return std::tie(cases[right].bytes, cases[left].name) <
           std::tie(cases[left].bytes, cases[right].name);
  });
  return order;
}

}  // namespace vkreel::regression
