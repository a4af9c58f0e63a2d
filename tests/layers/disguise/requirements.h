// The memory requirements of the disguised GPU's resources. They depend only on the create info and
// the driver's requirements, so every query for them gives the same answer.
#pragma once

#include <optional>

#include "trace_format/api/access.h"

namespace vkreel::test::disguise {

// Returns a buffer's usage, from its 64-bit flags if it has them.
VkBufferUsageFlags2 usage_of(const VkBufferCreateInfo& info);

class Requirements {
 public:
  explicit Requirements(const VkBufferCreateInfo& info);
  explicit Requirements(const VkImageCreateInfo& info);

  // Turns the driver's answer into the disguised GPU's.
  void apply_to(VkMemoryRequirements& needs) const;

  bool is_optimal() const { return is_optimal_; }

 private:
  bool is_sparse_;
  bool is_optimal_ = false;
  uint32_t types_;
  uint64_t alignment_;
  uint64_t size_factor_ = 1;
  std::optional<uint64_t> linear_size_;
};

}  // namespace vkreel::test::disguise
