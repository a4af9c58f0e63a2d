#include "tests/layers/disguise/pages.h"

#include <sys/mman.h>

#include <mutex>

#include "tests/layers/disguise/disguise.h"

namespace vkreel::test::disguise {
namespace {

constexpr int kReserved = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;

struct AddressRegion {
  Range range;
  uint64_t step;
};

// Capture-replay has a region to itself, so that other memory never takes a recorded address.
std::optional<AddressRegion> region_for(bool is_capture_replay) {
  if (has(Trait::LowAddresses)) {
    return is_capture_replay ? AddressRegion{{0x8000'0000, 0x1'0000'0000}, 65536}
                             : AddressRegion{{0xe9b'2000, 0x8000'0000}, kPage};
  }
  if (is_capture_replay) {
    return AddressRegion{{0xe0'0000'0000, 0x100'0000'0000}, 65536};
  }
  return std::nullopt;
}

struct AddressSpace {
  std::recursive_mutex mutex;
  RangeSet unused{Range{0, UINT64_MAX}};  // Unused by the device; the program may have pages here.
};

AddressSpace& address_space() {
  static auto* const state = new AddressSpace;
  return *state;
}

}  // namespace

Pages::~Pages() {
  if (*this) {
    const std::scoped_lock lock(address_space().mutex);
    munmap(data(), range_.size());
    address_space().unused.add(range_);
  }
}

Pages Pages::reserve(uint64_t address, uint64_t size, int placement) {
  size = round_up(size, kPage);
  void* found = mmap(pointer_to(address), size, PROT_NONE, kReserved | placement, -1, 0);
  Pages pages;
  if (found != MAP_FAILED) {
    pages.range_ = {reinterpret_cast<uint64_t>(found), reinterpret_cast<uint64_t>(found) + size};
  }
  return pages;
}

Pages Pages::anywhere(uint64_t size) { return reserve(0, size, 0); }

Pages Pages::replacing(void* address, uint64_t size) {
  return reserve(reinterpret_cast<uint64_t>(address), size, MAP_FIXED);
}

Pages Pages::for_device(uint64_t size, bool is_capture_replay, uint64_t wanted) {
  const std::optional<AddressRegion> region = region_for(is_capture_replay);
  if (!region) {
    return anywhere(size);
  }
  const Range allowed = wanted != 0 ? region->range.within({wanted, wanted + size}) : region->range;
  const std::scoped_lock lock(address_space().mutex);
  for (const Range gap : address_space().unused.ranges(allowed)) {
    for (uint64_t at = round_up(gap.begin, region->step); at < gap.end && size <= gap.end - at;
         at += region->step) {
      if (Pages pages = reserve(at, size, MAP_FIXED_NOREPLACE)) {
        address_space().unused.remove(pages.range_);
        return pages;
      }
    }
  }
  return {};
}

bool Pages::fill(uint64_t offset, uint64_t size) const {
  const Range part = range_.part(offset, size);
  return mmap(pointer_to(part.begin), part.size(), PROT_READ | PROT_WRITE,
              MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, -1, 0) != MAP_FAILED;
}

bool Pages::show(std::byte* source, uint64_t offset, uint64_t size) const {
  // With an old size of 0, the kernel maps the pages again instead of moving them.
  const Range part = range_.part(offset, size);
  return mremap(source, 0, part.size(), MREMAP_MAYMOVE | MREMAP_FIXED, pointer_to(part.begin)) !=
         MAP_FAILED;
}

void Pages::leave_reserved() {
  const Range range = std::exchange(range_, {});
  reserve(range.begin, range.size(), MAP_FIXED).range_ = {};
}

}  // namespace vkreel::test::disguise
