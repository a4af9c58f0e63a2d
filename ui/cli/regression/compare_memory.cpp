#include <fmt/core.h>

#include <bit>
#include <cmath>
#include <cstring>

#include "trace_format/support/text.h"
#include "ui/cli/regression/baseline.h"
#include "ui/cli/regression/comparison.h"

namespace vkreel::regression {
namespace {

// A trace does not say what type its data has. Small integers read as floats far below this range,
// and a wrong hash is nowhere near the right one, so neither passes for rounding.
constexpr float kLeastFloat = 1e-20F;
constexpr float kMostFloat = 1e20F;
constexpr float kRelativeRounding = 1e-5F;
constexpr float kAbsoluteRounding = 1e-6F;

bool is_float(float value) {
  return value == 0 || (std::abs(value) >= kLeastFloat && std::abs(value) <= kMostFloat);
}

uint32_t word_at(Bytes bytes, size_t at) {
  uint32_t value = 0;
  std::memcpy(&value, &bytes[at], std::min(sizeof value, bytes.size() - at));
  return value;
}

// A sum that cancels is only as exact as its terms, for which the result's largest value stands.
float noise_in(Bytes bytes) {
  float largest = 0;
  for (size_t at = 0; at < bytes.size(); at += sizeof(float)) {
    const auto value = std::bit_cast<float>(word_at(bytes, at));
    largest = is_float(value) ? std::clamp(std::abs(value), largest, 1.0F) : largest;
  }
  return kAbsoluteRounding * largest;
}

bool is_rounding(uint32_t expected, uint32_t actual, float noise) {
  const auto before = std::bit_cast<float>(expected);
  const auto after = std::bit_cast<float>(actual);
  return is_float(before) && is_float(after) &&
         std::abs(after - before) <= std::max(noise, kRelativeRounding * std::abs(before));
}

// Empty if no more than rounding tells them apart, where that is allowed.
std::string word_difference(Bytes expected, Bytes actual, bool allows_rounding) {
  const float noise = noise_in(expected);
  uint64_t count = 0;
  std::string first;
  for (size_t at = 0; at < expected.size(); at += sizeof(uint32_t)) {
    const uint32_t before = word_at(expected, at);
    const uint32_t after = word_at(actual, at);
    if (before != after && !(allows_rounding && is_rounding(before, after, noise)) &&
        count++ == 0) {
      first = fmt::format("the first, at byte {}, is {:#010x} and was {:#010x}", at, after, before);
    }
  }
  return count == 0 ? "" : fmt::format(" in {}; {}", counted(count, "32-bit word"), first);
}

std::string amount_text(const Json& lines) {
  return counted(total_of(lines, "count"), "result") + " of " +
         counted(total_of(lines, "bytes"), "byte");
}

std::vector<std::byte> kept_bytes(const Side& side) {
  if (side.facts["has_memory_file"] != true) {
    return {};
  }
  const std::filesystem::path path = side.folder / kMemoryFile;
  std::vector<std::byte> bytes = load_file(path);
  if (bytes.size() != total_of(side.facts["results"], "bytes")) {
    throw Error(path.string() + " has the wrong size; Git must treat it as binary");
  }
  return bytes;
}

}  // namespace

void compare_memory(const Comparison& comparison, const Json& result_calls) {
  const Json& expected = comparison.expected.facts["results"];
  const Json& actual = comparison.actual.facts["results"];
  Json& outcome = comparison.outcome;
  if (actual.is_null()) {
    return;
  }
  if (comparison.test.memory == MemoryRule::SameGpu && !comparison.same_gpu) {
    outcome["notes"].push_back("device results were not compared, as this is another GPU");
    return;
  }
  if (expected.is_null()) {
    add_problem(outcome, Problem::Baseline,
                "the baseline has no device results; run with --update");
    return;
  }
  outcome["results"] = total_of(actual, "count");
  if (expected.size() != actual.size() || amount_text(expected) != amount_text(actual)) {
    add_problem(outcome, Problem::Memory,
                fmt::format("the device wrote {} to mapped memory, but the baseline has {}",
                            amount_text(actual), amount_text(expected)));
    return;
  }
  const std::vector<std::byte> before = kept_bytes(comparison.expected);
  const std::vector<std::byte> after = kept_bytes(comparison.actual);
  const bool has_bytes = !before.empty() && !after.empty();
  const bool bytes_differ = has_bytes && before != after;
  size_t start = 0;
  for (size_t i = 0; i < actual.size(); ++i) {
    const size_t size = actual[i]["bytes"];
    const std::string words = has_bytes ? word_difference(std::span(before).subspan(start, size),
                                                          std::span(after).subspan(start, size),
                                                          comparison.tolerance() > 0)
                                        : "";
    start += size;
    // The hash is what a reviewer sees, so it must not disagree with bytes that are the same.
    if (words.empty() && (expected[i]["xxh3"] == actual[i]["xxh3"] || bytes_differ)) {
      continue;
    }
    add_problem(
        outcome, Problem::Memory,
        fmt::format("what the device wrote to mapped memory {} call {} differs{}{}",
                    actual[i]["count"] == 1 ? "by" : "from", result_calls[i].dump(), words,
                    comparison.same_gpu
                        ? ""
                        : "; if another GPU may rightly differ, set memory = \"same-gpu\""));
    return;
  }
  if (bytes_differ) {
    outcome["notes"].push_back("device results differ only as floats that are rounded differently");
  }
}

}  // namespace vkreel::regression
