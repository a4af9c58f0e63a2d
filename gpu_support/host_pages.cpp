#include "gpu_support/host_pages.h"

#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cinttypes>
#include <cstdio>

#include "base/file.h"

namespace vkreel::gpu {
namespace {

constexpr uint64_t kLarge = uint64_t{8} << 20;
constexpr uint64_t kManyPages = 16;
constexpr const char* kPageMap = "/proc/self/pagemap";

// The kernel's interface, which Debian 12's headers predate.
constexpr uint64_t kProtectUnpopulated = 1U << 13U;
constexpr uint64_t kProtectAsynchronously = 1U << 15U;
constexpr uint64_t kFailUnlessWatched = 1U << 1U;
constexpr uint64_t kIsWritten = 1U << 1U;
constexpr uint64_t kIsFile = 1U << 2U;
constexpr uint64_t kIsPresent = 1U << 3U;
constexpr uint64_t kIsSwapped = 1U << 4U;

struct ScannedRegion {
  uint64_t begin;
  uint64_t end;
  uint64_t categories;
};

struct ScanRequest {
  uint64_t size;
  uint64_t flags;
  uint64_t begin;
  uint64_t end;
  uint64_t walk_end;
  uint64_t regions;
  uint64_t region_count;
  uint64_t most_pages;
  uint64_t inverted;
  uint64_t all_of;
  uint64_t any_of;
  uint64_t returned;
};

constexpr unsigned long kScanPages = _IOWR('f', 16, ScanRequest);

void* pointer_to(uint64_t address) {
  return reinterpret_cast<void*>(static_cast<uintptr_t>(address));  // NOLINT(*-int-to-ptr)
}

int open_faults() {
  const auto faults = static_cast<int>(syscall(SYS_userfaultfd, O_CLOEXEC | UFFD_USER_MODE_ONLY));
  uffdio_api wanted{UFFD_API, kProtectUnpopulated | kProtectAsynchronously, 0};
  if (faults >= 0 && ioctl(faults, UFFDIO_API, &wanted) != 0) {
    close(faults);
    return -1;
  }
  return faults;
}

}  // namespace

uint64_t page_size() {
  static const auto size = static_cast<uint64_t>(sysconf(_SC_PAGESIZE));
  return size;
}

Range whole_pages(Range addresses) {
  return {addresses.begin + -addresses.begin % page_size(),
          addresses.end - addresses.end % page_size()};
}

bool is_large_and_anonymous(Range addresses) {
  const std::unique_ptr<FILE, int (*)(FILE*)> maps(
      addresses.size() >= kLarge ? std::fopen("/proc/self/maps", "re") : nullptr, std::fclose);
  Range area;
  std::array<char, 5> access{};
  uint64_t inode = 0;
  while (maps && std::fscanf(maps.get(), "%" SCNx64 "-%" SCNx64 " %4s %*s %*s %" SCNu64 "%*[^\n]",
                             &area.begin, &area.end, access.data(), &inode) == 4) {
    if (area.end <= addresses.begin) {
      continue;
    }
    if (area.begin > addresses.begin || access[3] != 'p' || inode != 0) {
      return false;
    }
    addresses.begin = area.end;
    if (addresses.empty()) {
      return true;
    }
  }
  return false;
}

RangeSet unused_pages(Range addresses) {
  constexpr uint64_t kPresent = uint64_t{1} << 63U;
  constexpr uint64_t kSwapped = uint64_t{1} << 62U;

  const uint64_t page = page_size();
  const File map(open(kPageMap, O_RDONLY | O_CLOEXEC), kPageMap);
  const Range pages = whole_pages(addresses);
  RangeSet absent;
  std::vector<uint64_t> entries(4096);
  Range run{pages.begin, pages.begin};
  while (run.end < pages.end) {
    const auto wanted =
        static_cast<size_t>(std::min<uint64_t>(entries.size(), (pages.end - run.end) / page));
    const ssize_t got = pread(map.descriptor(), entries.data(), wanted * sizeof(uint64_t),
                              static_cast<off_t>(run.end / page * sizeof(uint64_t)));
    if (got <= 0) {
      break;
    }
    for (const uint64_t entry : std::span(entries).first(got / sizeof(uint64_t))) {
      if ((entry & (kPresent | kSwapped)) != 0) {
        absent.add(run);
        run.begin = run.end + page;
      }
      run.end += page;
    }
  }
  absent.add(run);
  return absent;
}

bool WriteWatch::begin(Range pages) {
  if (!std::exchange(is_opened_, true)) {
    faults_ = open_faults();
    page_map_ = faults_ >= 0 ? open(kPageMap, O_RDONLY | O_CLOEXEC) : -1;
  }
  // This trial write changes no byte. It fails on a device's pages, for which the kernel accepts a
  // watch but never reports a write.
  const Range first = pages.part(0, page_size());
  const auto write = [&] {
    return madvise(pointer_to(first.begin), static_cast<size_t>(first.size()),
                   MADV_POPULATE_WRITE) == 0;
  };
  uffdio_register area{{pages.begin, pages.size()}, UFFDIO_REGISTER_MODE_WP, 0};
  if (page_map_ < 0 || pages.empty() || !write() || ioctl(faults_, UFFDIO_REGISTER, &area) != 0) {
    return false;
  }
  // A file's pages are left out, as they can be written through other mappings.
  std::vector<Range> seen;
  if (protect(first) && write() && scan(first, {kIsWritten, 0, kIsFile}, seen) && !seen.empty()) {
    return true;
  }
  end(pages);
  return false;
}

void WriteWatch::end(Range pages) const {
  uffdio_range area{pages.begin, pages.size()};
  ioctl(faults_, UFFDIO_UNREGISTER, &area);
}

bool WriteWatch::protect(Range pages) const {
  uffdio_writeprotect area{{pages.begin, pages.size()}, UFFDIO_WRITEPROTECT_MODE_WP};
  return pages.empty() || ioctl(faults_, UFFDIO_WRITEPROTECT, &area) == 0;
}

bool WriteWatch::find_unprotected(Range pages, std::vector<Range>& found) const {
  // The kernel's fastest scan also reports unused pages, so large results are scanned again.
  std::vector<Range> unprotected;
  bool works = scan(pages, {kIsWritten, 0, 0}, unprotected);
  for (const Range& range : unprotected) {
    if (range.size() < kManyPages * page_size()) {
      found.push_back(range);
    } else {
      works &= scan(range, {kIsWritten, kIsPresent | kIsSwapped, 0}, found);
    }
  }
  return works;
}

bool WriteWatch::scan(Range pages, Query query, std::vector<Range>& found) const {
  std::array<ScannedRegion, 128> regions;
  while (!pages.empty()) {
    ScanRequest request{.size = sizeof request,
                        .flags = kFailUnlessWatched,
                        .begin = pages.begin,
                        .end = pages.end,
                        .walk_end = 0,
                        .regions = reinterpret_cast<uintptr_t>(regions.data()),
                        .region_count = regions.size(),
                        .most_pages = 0,
                        .inverted = query.none_of,
                        .all_of = query.all_of | query.none_of,
                        .any_of = query.any_of,
                        .returned = query.all_of};
    const int count = ioctl(page_map_, kScanPages, &request);
    if (count < 0 || request.walk_end <= pages.begin) {
      return false;
    }
    for (const ScannedRegion& region : std::span(regions).first(static_cast<size_t>(count))) {
      found.push_back({region.begin, region.end});
    }
    pages.begin = request.walk_end;
  }
  return true;
}

}  // namespace vkreel::gpu
