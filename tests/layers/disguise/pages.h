// Ranges of the process's address space. A software driver's device addresses are host pointers, so
// the layer chooses a device address by mapping pages there.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

#include "base/range_set.h"

namespace vkreel::test::disguise {

inline constexpr uint64_t kPage = 4096;

inline std::byte* pointer_to(uint64_t address) {
  return reinterpret_cast<std::byte*>(address);  // NOLINT(performance-no-int-to-ptr)
}

// Owns a range of whole pages. A new range is only reserved, and cannot be touched.
class Pages {
 public:
  Pages() = default;
  Pages(Pages&& other) noexcept : range_(std::exchange(other.range_, {})) {}
  Pages& operator=(Pages other) noexcept {
    std::swap(range_, other.range_);
    return *this;
  }
  ~Pages();

  // Each of these returns an empty range if it fails.
  static Pages anywhere(uint64_t size);
  static Pages replacing(void* address, uint64_t size);
  // Reserves pages where the disguised GPU puts device addresses: at `wanted`, unless that is 0.
  static Pages for_device(uint64_t size, bool is_capture_replay, uint64_t wanted);

  // Fills a part with zeroed shared pages, which show() can map elsewhere too.
  bool fill(uint64_t offset = 0, uint64_t size = UINT64_MAX) const;
  // Makes a part another view of the pages at `source`. It fails unless those are shared pages.
  bool show(std::byte* source, uint64_t offset = 0, uint64_t size = UINT64_MAX) const;
  // Gives up ownership of the range, but leaves its addresses reserved.
  void leave_reserved();

  explicit operator bool() const { return !range_.empty(); }
  std::byte* data() const { return pointer_to(range_.begin); }
  Range range() const { return range_; }

 private:
  static Pages reserve(uint64_t address, uint64_t size, int placement);

  Range range_;
};

}  // namespace vkreel::test::disguise
