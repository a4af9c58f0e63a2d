#include "self_test/expected.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/file.h"

namespace vkreel::self_test {
namespace {

using Texels = std::vector<uint32_t>;

// What the shaders in workload/shaders do.
Texels expected_result(const ResultId& id) {
  Texels upload(kWords);
  Texels sums(kWords);
  Texels canvas(kWords, kBackground);
  for (uint32_t round = 1; round <= id.round; ++round) {
    write_upload(upload, id.memory_type, round);
    for (uint32_t index = 0; index < kWords; ++index) {
      sums[index] = sums[index] * 31 + upload[kWords - 1 - index];
    }
    const Square square = square_of(id.memory_type, round);
    for (uint32_t y = square.top; y < square.top + square.side; ++y) {
      for (uint32_t x = square.left; x < square.left + square.side; ++x) {
        canvas[y * kSide + x] = upload[y * kSide + x] ^ square.key;
      }
    }
  }
  return id.is_drawn ? canvas : sums;
}

Texels load_words(const std::filesystem::path& path) {
  const std::vector<std::byte> bytes = load_file(path);
  Texels words(bytes.size() / sizeof(uint32_t));
  copy_bytes(Bytes(bytes).first(words.size() * sizeof(uint32_t)), words.data());
  return words;
}

}  // namespace

std::vector<Mismatch> compare_read_backs(const std::filesystem::path& folder,
                                         std::span<const ResultId> wanted) {
  std::vector<Mismatch> mismatches;
  for (const ResultId& id : wanted) {
    const Texels expected = expected_result(id);
    Texels actual = load_words(folder / id.file_name());
    actual.resize(kWords, kUnwritten);
    size_t wrong = 0;
    for (uint32_t index = 0; index < kWords; ++index) {
      wrong += actual[index] != expected[index] ? 1 : 0;
    }
    if (std::ranges::count(actual, kUnwritten) == kWords) {
      mismatches.push_back({id, "was never written: the driver did not execute the work"});
    } else if (wrong > 0) {
      mismatches.push_back({id, fmt::format("is wrong in {} of {} values", wrong, kWords)});
    }
  }
  return mismatches;
}

std::vector<Mismatch> compare_device_results(const std::filesystem::path& folder,
                                             std::span<const ResultId> wanted) {
  std::vector<Texels> results;
  for (const auto& file : std::filesystem::directory_iterator(folder)) {
    if (file.path().extension() == ".bin") {
      results.push_back(load_words(file.path()));
    }
  }
  std::vector<Mismatch> mismatches;
  for (const ResultId& id : wanted) {
    const Texels expected = expected_result(id);
    // A result may be rounded up to whole atoms of non-coherent memory.
    if (std::ranges::all_of(results, [&](const Texels& result) {
          return std::ranges::search(result, expected).empty();
        })) {
      mismatches.push_back({id, "is wrong or missing"});
    }
  }
  return mismatches;
}

}  // namespace vkreel::self_test
