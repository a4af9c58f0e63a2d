#include <fmt/format.h>

#include <bit>
#include <cmath>
#include <cstring>

#include "base/file.h"
#include "base/text.h"
#include "replay/regression/comparison.h"

namespace vkreel::regression {
namespace {

// A trace does not say what type its data has, so any word may be a float. Neither a wrong small
// integer nor a wrong hash passes for rounding: read as floats, the first is far below this range,
// and the second is nowhere near the right value.
constexpr float kMinFloat = 1e-20F;
constexpr float kMaxFloat = 1e20F;
constexpr float kRelativeRounding = 1e-5F;
constexpr float kAbsoluteRounding = 1e-6F;
constexpr float kMinResidue = 1e-8F;  // As a fraction of the noise.

bool is_float(float value) {
  return value == 0 || (std::abs(value) >= kMinFloat && std::abs(value) <= kMaxFloat);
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

// The absolute error that is allowed in a result. A sum whose terms cancel is only as exact as
// those terms, whose size is taken to be that of the result's largest value. But a large integer
// also reads as a tiny float. So this is 0 unless the result is clearly rounded floats: every word
// is a float, and most of the words that differ do so only in their last bits.
float noise_in(Bytes expected, Bytes actual) {
  float largest = 0;
  int64_t rounded_minus_others = 0;
  for (size_t at = 0; at < expected.size(); at += sizeof(float)) {
    const auto before = std::bit_cast<float>(word_at(expected, at));
    const auto after = std::bit_cast<float>(word_at(actual, at));
    if (!is_float(before)) {
      return 0;
    }
    largest = std::clamp(std::abs(before), largest, 1.0F);
    rounded_minus_others += before == after ? 0 : is_rounding(before, after) ? 1 : -1;
  }
  return rounded_minus_others > 0 ? kAbsoluteRounding * largest : 0;
}

// When terms cancel, a non-zero remainder is at least their last bit, or the last bit of that bit
// if they cancel twice. A smaller value is more likely an integer.
bool is_noise(float before, float after, float noise) {
  const auto is_residue = [&](float value) {
    return value == 0 || std::abs(value) >= noise * kMinResidue;
  };
  return is_float(before) && is_float(after) && is_residue(before) && is_residue(after) &&
         std::abs(after - before) <= noise;
}

// Empty if the words are equal, or differ only by rounding and that is allowed.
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

std::string amount_text(std::span<const ResultGroup> groups) {
  return counted(sum_of(groups, &ResultGroup::count), "result") + " of " +
         counted(sum_of(groups, &ResultGroup::bytes), "byte");
}

std::vector<std::byte> load_results(const std::filesystem::path& folder, uint64_t size) {
  const std::filesystem::path path = folder / kMemoryFile;
  std::vector<std::byte> bytes = load_file(path);
  if (bytes.size() != size) {
    throw Error(path.string() + " has the wrong size; Git must treat it as binary");
  }
  return bytes;
}

}  // namespace

void compare_memory(const Comparison& comparison, std::span<const ResultGroup> expected,
                    std::span<const ResultGroup> actual) {
  CaseResult& result = comparison.result;
  const uint64_t size = sum_of(actual, &ResultGroup::bytes);
  result.results = sum_of(actual, &ResultGroup::count);
  if (expected.size() != actual.size() || sum_of(expected, &ResultGroup::count) != result.results ||
      sum_of(expected, &ResultGroup::bytes) != size) {
    result.fail(ProblemKind::Memory,
                fmt::format("the device wrote {} to mapped memory, but the baseline has {}",
                            amount_text(actual), amount_text(expected)));
    return;
  }
  std::vector<std::byte> before;
  std::vector<std::byte> after;
  const bool has_bytes = comparison.expected.has_memory_file && comparison.actual.has_memory_file;
  if (has_bytes) {
    before = load_results(comparison.test.baseline, size);
    after = load_results(comparison.actual_folder, size);
  }
  const bool bytes_differ = before != after;
  size_t start = 0;
  for (size_t i = 0; i < actual.size(); start += actual[i++].bytes) {
    const std::string words =
        has_bytes ? word_difference(std::span(before).subspan(start, actual[i].bytes),
                                    std::span(after).subspan(start, actual[i].bytes),
                                    comparison.tolerance() > 0)
                  : "";
    // Equal bytes with a different hash still fail, since a diff of the baseline shows only the
    // hash.
    if (words.empty() && (expected[i].xxh3 == actual[i].xxh3 || bytes_differ)) {
      continue;
    }
    result.fail(
        ProblemKind::Memory,
        fmt::format("what the device wrote to mapped memory {} call {} differs{}{}",
                    actual[i].count == 1 ? "by" : "from", comparison.index.result_calls[i], words,
                    comparison.same_gpu
                        ? ""
                        : "; if another GPU may rightly differ, set memory = \"same-gpu\""));
    return;
  }
  if (bytes_differ) {
    result.notes.emplace_back("device results differ only as floats that are rounded differently");
  }
}

}  // namespace vkreel::regression
