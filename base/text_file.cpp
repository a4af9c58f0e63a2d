#include "base/text_file.h"

#include <fcntl.h>
#include <iconv.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <memory>
#include <numeric>
#include <vector>

#include "base/file.h"

namespace vkreel {
namespace {

using namespace std::string_view_literals;

constexpr size_t kMostChoicesListed = 16;

// Reads in order, so that a pipe will do.
std::string read_all(const std::filesystem::path& path, uint64_t most_bytes) {
  const File file = File::open(path, O_RDONLY);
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

// Without a mark, the zeros around the first character tell, since that is always ASCII.
const char* encoding_of(std::string_view bytes) {
  const auto is_zero = [&](size_t at) { return at < bytes.size() && bytes[at] == '\0'; };
  const bool marked_little = bytes.starts_with("\xFF\xFE");
  if (is_zero(0) && is_zero(1)) {
    return "UTF-32BE";
  }
  if (marked_little || is_zero(1)) {
    return is_zero(2) && is_zero(3) ? "UTF-32LE" : "UTF-16LE";
  }
  return bytes.starts_with("\xFE\xFF") || is_zero(0) ? "UTF-16BE" : "UTF-8";
}

std::string to_utf8(std::string bytes, const std::filesystem::path& path) {
  const char* encoding = encoding_of(bytes);
  iconv_t opened = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(opened) == -1) {
    throw system_error("cannot read " + path.string() + " as " + encoding);
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string text(2 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = text.data();
  size_t in_left = bytes.size();
  size_t out_left = text.size();
  iconv(converter.get(), &in, &in_left, &out, &out_left);
  text.resize(text.size() - out_left);
  if (in_left > 0) {
    throw Error(path.string() + ":" + std::to_string(std::ranges::count(text, '\n') + 1) +
                ": this is not " + encoding + " text; save the file as UTF-8");
  }
  return text;
}

// Edits between two words, with a swap of neighbours as one, and whatever their case.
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
  const std::string decoded = to_utf8(read_all(path, most_bytes), path);
  std::string_view rest = decoded;
  while (rest.starts_with("\xEF\xBB\xBF"sv)) {
    rest.remove_prefix(3);
  }
  std::string text;
  for (size_t i = 0; i < rest.size(); ++i) {
    if (rest[i] != '\r' || !rest.substr(i + 1).starts_with('\n')) {
      text += rest[i] == '\r' ? '\n' : rest[i];
    }
  }
  return text;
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
