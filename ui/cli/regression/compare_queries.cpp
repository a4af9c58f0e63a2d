#include <fmt/format.h>

#include <cmath>

#include "base/text.h"
#include "ui/cli/regression/baseline.h"
#include "ui/cli/regression/comparison.h"

namespace vkreel::regression {
namespace {

// GPUs differ in which samples an edge covers, and an edge grows as the root of the area.
bool is_about_equal(uint64_t expected, uint64_t actual) {
  const auto [least, most] = std::minmax(expected, actual);
  return most - least <= std::max(least / 50, static_cast<uint64_t>(std::sqrt(least)));
}

}  // namespace

void compare_queries(const Comparison& comparison) {
  const Json& expected = comparison.expected.facts["queries"];
  const Json& actual = comparison.actual.facts["queries"];
  Json& outcome = comparison.outcome;
  // compare_memory() says why, where these are not compared.
  if (actual.is_null() || comparison.expected.facts["results"].is_null() ||
      (comparison.test.memory == MemoryRule::SameGpu && !comparison.same_gpu)) {
    return;
  }
  const uint64_t count = total_of(actual, "count");
  if (expected.is_null()) {
    if (count > 0) {
      outcome["notes"].push_back(
          "the baseline holds no query results, so these were not compared; --update adds them");
    }
    return;
  }
  outcome["queries"] = count;
  if (expected.size() != actual.size() || total_of(expected, "count") != count) {
    add_problem(outcome, Problem::Query,
                fmt::format("the program read {}, but the baseline has {}",
                            counted(count, "query result"), total_of(expected, "count")));
    return;
  }
  for (size_t i = 0; i < actual.size(); ++i) {
    const uint64_t before = expected[i]["total"];
    const uint64_t after = actual[i]["total"];
    const bool is_exact = comparison.tolerance() == 0;
    if (is_exact ? expected[i]["xxh3"] != actual[i]["xxh3"] : !is_about_equal(before, after)) {
      add_problem(
          outcome, Problem::Query,
          fmt::format(
              "the query results {} call {} differ{}", actual[i]["count"] == 1 ? "of" : "from",
              comparison.places["queries"][i].dump(),
              before != after ? fmt::format(": they count {}, and the baseline's {}", after, before)
                              : ""));
      return;
    }
  }
}

}  // namespace vkreel::regression
