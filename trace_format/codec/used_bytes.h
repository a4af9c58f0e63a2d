// Copies the parts of a field that a rule names. The other bytes are never read, and become zeros.
#pragma once

#include "base/range_set.h"
#include "trace_format/api/access.h"

namespace vkreel::codec {

class UsedBytes {
 public:
  // Fills `target` with what the field's rule keeps of `source`.
  static void copy(const api::Field& field, const FieldContext& site, const void* source,
                   std::span<std::byte> target) {
    UsedBytes used(source, target);
    if (!target.empty()) {
      field.used(site, used);
      used.zero_up_to(target.size());
    }
  }

  size_t size() const { return target_.size(); }

  // Ranges may overlap, come in any order and reach past the end.
  void keep(uint64_t offset, uint64_t size) {
    const Range range = Range{0, target_.size()}.part(offset, size);
    const auto begin = static_cast<size_t>(range.begin);
    zero_up_to(begin);
    std::memcpy(target_.data() + begin, source_ + begin, static_cast<size_t>(range.size()));
    filled_ = std::max(filled_, static_cast<size_t>(range.end));
  }

  void keep_all() { keep(0, size()); }

  // `count` pieces of `size` bytes each.
  void keep_strided(uint64_t offset, uint64_t size, uint64_t count, uint64_t stride) {
    for (count = stride != 0 ? count : std::min<uint64_t>(count, 1);
         count > 0 && offset < target_.size(); --count) {
      keep(offset, size);
      offset += std::min<uint64_t>(stride, target_.size());
    }
  }

  // For a field of one word.
  void keep_bits(uint32_t mask) {
    api::store(target_.data(), api::load<uint32_t>(source_) & mask);
    filled_ = sizeof mask;
  }

 private:
  UsedBytes(const void* source, std::span<std::byte> target)
      : source_(static_cast<const std::byte*>(source)), target_(target) {}

  void zero_up_to(size_t end) {
    if (end > filled_) {
      std::memset(target_.data() + filled_, 0, end - filled_);
      filled_ = end;
    }
  }

  const std::byte* source_;
  std::span<std::byte> target_;
  size_t filled_ = 0;
};

}  // namespace vkreel::codec
