#include "replay/regression/comparison.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <sstream>

namespace vkreel::regression {
namespace {

// Mesa puts the versions of LLVM and of the kernel's driver into a GPU's name.
std::string without_versions(const std::string& name) {
  std::istringstream words(name);
  std::string kept;
  for (std::string word; words >> word;) {
    const bool is_version = std::isdigit(static_cast<unsigned char>(word[0])) != 0 &&
                            word.find('.') != std::string::npos;
    kept += is_version ? "" : word + " ";
  }
  return kept;
}

}  // namespace

bool is_same_gpu(const Baseline& expected, const Baseline& actual) {
  const auto identity = [](const BaselineGpu& gpu) {
    return std::tuple(gpu.vendor_id, gpu.device_id, without_versions(gpu.name));
  };
  return !expected.gpu || !actual.gpu || identity(*expected.gpu) == identity(*actual.gpu);
}

void compare_with_baseline(const Comparison& comparison) {
  const Baseline& expected = comparison.expected;
  const Baseline& actual = comparison.actual;
  CaseResult& result = comparison.result;
  result.tolerance = comparison.tolerance();
  if (expected.gpu && !comparison.same_gpu) {
    result.baseline_gpu = expected.gpu->name;
  }
  compare_pictures(comparison);
  if (comparison.cut_after) {
    result.notes.emplace_back(
        "device results and query results were not compared, as some are missing");
    return;
  }
  if (actual.results && comparison.test.memory == MemoryRule::SameGpu && !comparison.same_gpu) {
    result.notes.emplace_back("device results were not compared, as this is another GPU");
  } else if (actual.results && !expected.results) {
    result.fail(ProblemKind::Baseline, "the baseline has no device results; run with --update");
  } else if (actual.results && actual.queries) {
    compare_memory(comparison, *expected.results, *actual.results);
    compare_queries(comparison, *actual.queries);
  }
  if (expected.complete && !actual.complete) {
    result.fail(ProblemKind::Recording, "the trace ends early, and the baseline's did not");
  }
  if (expected.gpu && !actual.gpu) {
    result.fail(ProblemKind::Recording, "the program creates no device, and the baseline's did");
  } else if (comparison.same_gpu && expected.gpu && expected.gpu != actual.gpu) {
    result.notes.push_back(
        fmt::format("the driver has changed: the baseline's was version {} of {}",
                    expected.gpu->driver_version, expected.gpu->name));
  }
}

std::string short_list(std::vector<std::string> items) {
  constexpr size_t kMaxListed = 6;
  if (items.size() > kMaxListed) {
    items.resize(kMaxListed);
    items.back() = "and more";
  }
  return fmt::to_string(fmt::join(items, ", "));
}

}  // namespace vkreel::regression
