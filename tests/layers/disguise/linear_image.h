// A linear image whose rows have the disguised GPU's pitch. The driver's image really lies
// elsewhere, and the two are kept in step around each batch.
#pragma once

#include <optional>
#include <vector>

#include "trace_format/api/access.h"

namespace vkreel::test::disguise {

// Returns nothing unless the image is linear, with one level, layer, depth slice and colour plane.
// Any other image keeps the driver's layout.
std::optional<VkSubresourceLayout> disguised_layout(const VkImageCreateInfo& info);

class LinearImage {
 public:
  LinearImage(VkDevice device, const VkImageCreateInfo& info, const VkSubresourceLayout& layout);
  LinearImage(const LinearImage&) = delete;
  LinearImage& operator=(const LinearImage&) = delete;
  ~LinearImage();

  // `seen` is the address at which the program has bound the image.
  VkResult bind(VkImage image, std::byte* seen);

  // Copies only the rows that have changed, so as not to undo what the other side has written.
  void copy_rows(bool to_device);

  const VkSubresourceLayout& layout() const { return layout_; }

 private:
  VkDevice device_;
  VkSubresourceLayout layout_;
  uint64_t row_bytes_;
  VkDeviceMemory hidden_ = VK_NULL_HANDLE;
  std::byte* seen_ = nullptr;
  std::byte* real_ = nullptr;
  uint64_t real_pitch_ = 0;
  std::vector<std::byte> last_;  // The rows as of the last copy.
};

}  // namespace vkreel::test::disguise
