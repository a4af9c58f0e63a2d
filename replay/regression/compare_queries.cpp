#include <fmt/format.h>

#include <cmath>

#include "base/text.h"
#include "replay/regression/comparison.h"

namespace vkreel::regression {
namespace {

// GPUs differ in which samples an edge covers, and the length of an edge grows as the square root
// of the area.
bool is_about_equal(uint64_t expected, uint64_t actual) {
  const auto [least, most] = std::minmax(expected, actual);
  return most - least <= std::max(least / 50, static_cast<uint64_t>(std::sqrt(least)));
}

}  // namespace

void compare_queries(const Comparison& comparison, std::span<const QueryGroup> actual) {
  CaseResult& result = comparison.result;
  const uint64_t count = sum_of(actual, &QueryGroup::count);
  if (!comparison.expected.queries) {
    if (count > 0) {
      result.notes.emplace_back(
          "the baseline holds no query results, so these were not compared; --update adds them");
    }
    return;
  }
  const std::vector<QueryGroup>& expected = *comparison.expected.queries;
  const uint64_t expected_count = sum_of(expected, &QueryGroup::count);
  result.queries = count;
  if (expected.size() != actual.size() || expected_count != count) {
    result.fail(ProblemKind::Query, fmt::format("the program read {}, but the baseline has {}",
                                                counted(count, "query result"), expected_count));
    return;
  }
  for (size_t i = 0; i < actual.size(); ++i) {
    const uint64_t before = expected[i].total;
    const uint64_t after = actual[i].total;
    const bool is_exact = comparison.tolerance() == 0;
    if (is_exact ? expected[i].xxh3 != actual[i].xxh3 : !is_about_equal(before, after)) {
      const std::string counts =
          before != after ? fmt::format(": they count {}, and the baseline's {}", after, before)
                          : "";
      result.fail(ProblemKind::Query, fmt::format("the query results {} call {} differ{}",
                                                  actual[i].count == 1 ? "of" : "from",
                                                  comparison.index.query_calls[i], counts));
      return;
    }
  }
}

}  // namespace vkreel::regression
