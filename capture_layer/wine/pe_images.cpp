#include "capture_layer/wine/pe_images.h"

#include <sys/uio.h>
#include <unistd.h>

#include <array>
#include <cinttypes>
#include <climits>
#include <cstdio>
#include <ranges>

#include "trace_format/api/access.h"

namespace vkreel::layer::wine {
namespace {

// Windows places every allocation, and so every image, at a multiple of this.
constexpr uint64_t kGranularity = 64 << 10;
constexpr unsigned kMissesBeforeForgetting = 64;

std::optional<PeHeaders> headers_at(uint64_t base) {
  const auto bytes = read_memory<std::array<std::byte, PeHeaders::kExtent>>(base);
  return bytes ? PeHeaders::parse(*bytes) : std::nullopt;
}

// The mappings that could be the start of an image that holds the address, lowest first.
std::vector<PeImage> candidates_below(uint64_t address) {
  const std::unique_ptr<FILE, int (*)(FILE*)> maps(std::fopen("/proc/self/maps", "re"),
                                                   std::fclose);
  std::vector<PeImage> candidates;
  std::array<char, PATH_MAX + 128> line{};
  while (maps && std::fgets(line.data(), line.size(), maps.get()) != nullptr) {
    uint64_t start = 0;
    int path_start = 0;
    std::sscanf(line.data(), "%" SCNx64 "-%*x %*s %*s %*s %*s %n", &start, &path_start);
    if (start > address) {
      break;
    }
    if (start % kGranularity == 0 && address - start < INT32_MAX) {
      const std::string_view path(line.data() + path_start);
      candidates.push_back({std::string(path.substr(0, path.find('\n'))), start, {}});
    }
  }
  return candidates;
}

std::optional<PeImage> search_image(uint64_t address) {
  std::vector<PeImage> candidates = candidates_below(address);
  for (PeImage& image : std::views::reverse(candidates)) {
    if (std::optional<PeHeaders> headers = headers_at(image.base)) {
      image.headers = std::move(*headers);
      return address < image.end() ? std::optional(std::move(image)) : std::nullopt;
    }
  }
  return std::nullopt;
}

}  // namespace

bool read_memory(uint64_t address, std::span<std::byte> into) {
  const auto pointer = static_cast<uintptr_t>(address);
  const iovec from{api::load<void*>(&pointer), into.size()};
  const iovec to{into.data(), into.size()};
  return process_vm_readv(getpid(), &to, 1, &from, 1, 0) == static_cast<ssize_t>(into.size());
}

PeImage* PeImages::find(uint64_t address) {
  if (const auto known = by_end_.upper_bound(address);
      known != by_end_.end() && known->second.base <= address) {
    // Another DLL may have been loaded at the address of one that was unloaded.
    const std::optional<PeHeaders> now = headers_at(known->second.base);
    if (now && now->build_id == known->second.headers.build_id) {
      return &known->second;
    }
    by_end_.erase(known);
  }
  // Searching is slow, so a miss is cached. The cache expires, since a DLL may be loaded there
  // later.
  if (++misses_ % kMissesBeforeForgetting == 0) {
    granules_outside_.clear();
  }
  if (granules_outside_.contains(address / kGranularity)) {
    return nullptr;
  }
  std::optional<PeImage> image = search_image(address);
  if (!image) {
    granules_outside_.insert(address / kGranularity);
    return nullptr;
  }
  const uint64_t end = image->end();
  by_end_.erase(by_end_.upper_bound(image->base), by_end_.upper_bound(end));
  return &by_end_.emplace(end, std::move(*image)).first->second;
}

}  // namespace vkreel::layer::wine
