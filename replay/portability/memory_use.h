// What each allocation of a trace will ever hold. A replay on another GPU must know that when it
// allocates, which is before the program binds anything.
#pragma once

#include <set>
#include <unordered_map>

#include "base/range_index.h"
#include "replay/portability/rows.h"
#include "trace_format/container/reader.h"

namespace vkreel::portability {

// Buffers, images or tensors that were created alike.
struct Shape {
  bool is_buffer() const { return command == api::Command::vkCreateBuffer; }
  bool is_image() const { return command == api::Command::vkCreateImage; }
  bool is_tensor() const { return command == api::Command::vkCreateTensorARM; }

  api::Command command;
  std::vector<std::byte> arguments;  // Of one such call.
  bool is_opaque = false;            // Only the driver knows how its bytes lie.
  bool is_sparse = false;
  bool may_be_aliased = false;  // An image or tensor that another may read.
  VkFlags64 buffer_usage = 0;
  bool device_writes = false;
  uint64_t size = 0;  // As recorded, or a lower bound.
  std::map<VkImageAspectFlags, uint64_t> plane_sizes = {};
  std::array<uint32_t, 6> dimensions{};
  Layouts layouts = {};
};

// A place in an allocation, and what is bound there.
struct Seat {
  uint64_t offset;
  uint32_t shape;
  VkImageAspectFlags plane;  // 0 unless the image is disjoint.
  // It shares bytes with a linear resource that lives at the same time.
  bool is_aliased = false;
  // A buffer or tensor: it or its alias can be written by the device. An image: its alias is such a
  // tensor, or a call also names a place in it through a buffer.
  bool shares_writes = false;

  auto operator<=>(const Seat&) const = default;
};

struct AllocationUse {
  uint64_t size = 0;
  std::set<Seat> seats;
  bool host_access = false;
  // It holds sparse pages, something else that has no shape, or an optimal tensor with a linear
  // alias. It stays as it is.
  bool is_pinned = false;
};

class MemoryUse {
 public:
  struct Binding {
    ObjectId memory;
    Seat seat;
  };

  void observe(const trace::Call& call, const codec::Decoded& decoded);
  void note_host_access(ObjectId memory) { allocations_[memory].host_access = true; }
  void finish();

  // These give null for what the trace does not have.
  const AllocationUse* allocation(ObjectId memory) const;
  const Binding* binding(ObjectId resource, VkImageAspectFlags plane = 0) const;
  const Shape* shape_of(ObjectId resource) const;

  const Shape& shape(const Seat& seat) const { return shapes_[seat.shape]; }
  Range recorded_range(const Seat& seat) const;
  Layouts layouts_of(const Shape& shape) const;

 private:
  using Key = std::pair<ObjectId, VkImageAspectFlags>;

  // The linear resources and optimal tensors that are bound to an allocation just now.
  using Tenants = RangeIndex<Key>;

  Shape& add_shape(const trace::Call& call, ObjectId resource);
  void create_image(const trace::Call& call, const api::args::vkCreateImage& create);
  void create_tensor(const trace::Call& call, const api::args::vkCreateTensorARM& create);
  void note_size(ObjectId resource, VkImageAspectFlags plane, const VkMemoryRequirements& told);
  void note_layout(VkImage image, const VkImageSubresource& which, const VkSubresourceLayout& told);
  void bind(Key key, VkDeviceMemory memory, uint64_t offset);
  void find_aliases(Tenants& tenants, Key key);
  void find_shared_images(const trace::Call& call, const codec::Decoded& decoded);
  void unbind(ObjectId resource);
  Shape* find_shape(ObjectId resource);

  std::vector<Shape> shapes_;
  std::map<std::vector<std::byte>, uint32_t> shapes_by_arguments_;
  std::map<std::array<uint32_t, 6>, Layouts> layouts_by_dimensions_;
  std::unordered_map<ObjectId, uint32_t> shape_of_;
  std::map<Key, Binding> bindings_;
  std::unordered_map<ObjectId, AllocationUse> allocations_;
  std::unordered_map<ObjectId, Tenants> tenants_;
  std::set<ObjectId> over_images_;  // Live buffers that overlap a linear image.
};

VkImageAspectFlags plane_of(const VkBindImageMemoryInfo& info);

}  // namespace vkreel::portability
