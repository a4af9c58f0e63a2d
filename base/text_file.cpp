#include "base/text_file.h"

#include <fcntl.h>
#include <unistd.h>
#include <utf8.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <vector>

#include "base/file.h"

namespace vkreel {
namespace {

constexpr size_t kMostChoicesListed = 16;

// Reads without seeking, so that the file may be a pipe.
std::string read_all(const std::filesystem::path& path, uint64_t most_bytes) {
  const File file = File::open(path, O_RDONLY);
  fcntl(file.descriptor(), F_SETFL, 0);  // Clears O_NONBLOCK, to wait for a slow writer.
  std::string bytes;
  for (std::array<char, 16384> buffer{};;) {
    const ssize_t count = read(file.descriptor(), buffer.data(), buffer.size());
    if (count < 0 && errno != EINTR) {
      throw system_error("cannot read " + path.string());
    }
    if (count == 0) {
      return bytes;
    }
    bytes.append(buffer.data(), static_cast<size_t>(std::max<ssize_t>(count, 0)));
    if (bytes.size() > most_bytes) {
      throw Error(path.string() + " is too large for a text file");
    }
  }
}

// The edit distance, ignoring case. A swap of two neighbouring letters counts as one edit.
size_t distance(std::string_view left, std::string_view right) {
  const auto same = [&](size_t i, size_t j) {
    return std::tolower(static_cast<unsigned char>(left[i - 1])) ==
           std::tolower(static_cast<unsigned char>(right[j - 1]));
  };
  std::vector cost(left.size() + 1, std::vector<size_t>(right.size() + 1));
  std::iota(cost[0].begin(), cost[0].end(), 0);
  for (size_t i = 1; i <= left.size(); ++i) {
    cost[i][0] = i;
    for (size_t j = 1; j <= right.size(); ++j) {
      cost[i][j] = std::min(
          {cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + (same(i, j) ? 0 : 1)});
      if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j)) {
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
      }
    }
  }
  return cost.back().back();
}

}  // namespace

std::string read_text_file(const std::filesystem::path& path, uint64_t most_bytes) {
  std::string text = read_all(path, most_bytes);
  // UTF-16 without a byte-order mark can pass for UTF-8, but no text file holds a zero.
  if (const size_t bad = std::min(utf8::find_invalid(text), text.find('\0'));
      bad != std::string::npos) {
    const auto line = 1 + std::ranges::count(std::string_view(text).substr(0, bad), '\n');
    throw Error(path.string() + ":" + std::to_string(line) +
                ": this is not UTF-8 text; save the file as UTF-8");
  }
  return utf8::starts_with_bom(text) ? text.substr(sizeof utf8::bom) : text;
}

std::string suggestion(std::string_view mistyped, std::span<const std::string_view> known) {
  mistyped = mistyped.substr(0, 100);
  const std::string_view nearest = *std::ranges::min_element(
      known, {}, [&](std::string_view word) { return distance(mistyped, word); });
  if (known.size() == 1 || known.size() > kMostChoicesListed ||
      2 * distance(mistyped, nearest) <= std::max(nearest.size(), mistyped.size())) {
    return "did you mean '" + std::string(nearest) + "'?";
  }
  std::string list = "the choices are ";
  for (const std::string_view word : known) {
    list += std::string(word) + (word != known.back() ? ", " : "");
  }
  return list;
}

}  // namespace vkreel
