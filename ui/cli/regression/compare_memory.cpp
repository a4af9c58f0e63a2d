#include <fmt/format.h>

#include <bit>
#include <cmath>
#include <cstring>

#include "base/text.h"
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
constexpr float kLeastResidue = 1e-8F;  // Of the noise.

bool is_float(float value) {
  return value == 0 || (std::abs(value) >= kLeastFloat && std::abs(value) <= kMostFloat);
}

uint32_t word_at(Bytes bytes, size_t at) {
  uint32_t value = 0;
  std::memcpy(&value, &bytes[at], std::min(sizeof value, bytes.size() - at));
  return value;
}

bool is_rounding(float before, float after) {
  return is_float(before) && is_float(after) &&
         std::abs(after - before) <= kRelativeRounding * std::abs(before);
}

// A sum that cancels is only as exact as its terms, for which the result's largest value stands.
// But a large integer reads as a tiny float too. So this is 0 unless the result shows itself to be
// floats that were rounded: it holds nothing else, and most that differ do so in their last bits.
float noise_in(Bytes expected, Bytes actual) {
  float largest = 0;
  int64_t rounded_less_others = 0;
  for (size_t at = 0; at < expected.size(); at += sizeof(float)) {
    const auto before = std::bit_cast<float>(word_at(expected, at));
    const auto after = std::bit_cast<float>(word_at(actual, at));
    if (!is_float(before)) {
      return 0;
    }
    largest = std::clamp(std::abs(before), largest, 1.0F);
    rounded_less_others += before == after ? 0 : is_rounding(before, after) ? 1 : -1;
  }
  return rounded_less_others > 0 ? kAbsoluteRounding * largest : 0;
}

// What is left when terms cancel is at least their last bit, or the last bit of that.
bool is_noise(float before, float after, float noise) {
  const auto is_residue = [&](float value) {
    return value == 0 || std::abs(value) >= noise * kLeastResidue;
  };
  return is_float(before) && is_float(after) && is_residue(before) && is_residue(after) &&
         std::abs(after - before) <= noise;
}

// Empty if no more than rounding tells them apart, where that is allowed.
std::string word_difference(Bytes expected, Bytes actual, bool allows_rounding) {
  const float noise = noise_in(expected, actual);
  uint64_t count = 0;
  std::string first;
  for (size_t at = 0; at < expected.size(); at += sizeof(uint32_t)) {
    const uint32_t before = word_at(expected, at);
    const uint32_t after = word_at(actual, at);
    const auto [was, is] = std::pair(std::bit_cast<float>(before), std::bit_cast<float>(after));
    const bool is_excused = allows_rounding && (is_rounding(was, is) || is_noise(was, is, noise));
    if (before != after && !is_excused && count++ == 0) {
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

void compare_memory(const Comparison& comparison) {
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
                    actual[i]["count"] == 1 ? "by" : "from", comparison.places["results"][i].dump(),
                    words,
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
