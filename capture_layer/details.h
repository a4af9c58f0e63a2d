// What the layer remembers of an object, by the type of its handle. All of it is optional: the
// object may be unknown, destroyed, or of no interest.
#pragma once

#include <mutex>
#include <variant>

#include "capture_layer/memory/allocation.h"
#include "capture_layer/memory/shader_writes.h"
#include "trace_format/codec/program_state.h"

namespace vkreel::layer {

// A part of host-visible memory.
struct MemoryRange {
  std::shared_ptr<Allocation> allocation;
  Range range;
  bool opaque = false;  // An optimally tiled image's.

  explicit operator bool() const { return allocation != nullptr; }

  MemoryRange part(uint64_t offset, uint64_t size) const {
    return {allocation, range.part(offset, size), opaque};
  }
};

// A buffer, an image or a tensor.
struct Resource {
  uint64_t size = 0;  // Known at creation only for a buffer.
  codec::ImageShape shape;
  bool opaque = false;
  bool disjoint = false;
  bool is_writable = true;  // By the device, as far as its usage tells.
  MemoryRange memory;
  std::optional<size_t> linear_slot = {};  // In that allocation.
  bool has_address = false;
  std::vector<MemoryRange> imported = {};  // What it covers of imported memory.
};

// A view, a framebuffer, or a graph's session.
struct View {
  std::vector<MemoryRange> targets;
  VkFormat format = VK_FORMAT_UNDEFINED;  // Of an image view.
};

struct RenderPass {
  struct Subpass {
    codec::SubpassUse use;
    std::vector<VkFormat> color_formats;
  };

  std::vector<Subpass> subpasses;
  std::vector<api::ClearWords> words_on_load;  // For each attachment.
};

struct SetLayout {
  struct Binding {
    VkDescriptorType type;
    uint32_t count;
    bool immutable_samplers;
    uint32_t first_dynamic_offset;
  };

  std::map<uint32_t, Binding> bindings;
  uint32_t dynamic_offsets = 0;
  bool has_storage = false;

  bool has_immutable_sampler(uint32_t binding) const {
    const auto found = bindings.find(binding);
    return found != bindings.end() && found->second.immutable_samplers;
  }
};

struct PipelineLayout {
  std::vector<std::shared_ptr<const SetLayout>> sets;
};

struct DescriptorSet {
  struct Storage {
    MemoryRange resource;
    uint64_t offset = 0;
    uint64_t size = VK_WHOLE_SIZE;
  };
  using Element = std::pair<uint32_t, uint32_t>;  // Binding and array index.

  std::shared_ptr<const SetLayout> layout;
  // Several threads may update one set at once, and one that is in use.
  std::mutex mutex;
  std::map<Element, Storage> storage;  // Only those in host-visible memory.
  std::atomic<bool> has_had_storage{false};
};

struct UpdateTemplate {
  std::vector<VkDescriptorUpdateTemplateEntry> entries;
  VkPipelineBindPoint bind_point;
};

// A timeline semaphore, or an event with the values 0 and 1.
struct SyncObject {
  uint64_t pending_value = 0;  // What it will reach without any further help from the host.
};

struct CommandBuffer {
  struct BoundSet {
    DescriptorSet* set = nullptr;
    ObjectId id = 0;  // None if it was pushed.
    std::vector<uint32_t> dynamic_offsets;
  };
  struct BindPointState {
    ShaderWrites written;
    std::vector<BoundSet> sets;
    bool changed = false;
  };

  // A set that is held, and its bindings that have a SetWrite since the last event.
  struct RetainedSet {
    ObjectId id;
    uint32_t written;
  };

  struct DirectWrite {
    MemoryRange target;
    WriteKind writer;
  };
  // Resolved at submit, since a set can be updated after it is bound.
  struct SetWrite {
    DescriptorSet* set;
    uint32_t binding;
    uint32_t element;  // kEveryElement, unless the binding has dynamic offsets.
    uint32_t dynamic_offset;
  };
  struct EventWait {
    std::shared_ptr<SyncObject> event;
  };
  struct EventSet {
    std::shared_ptr<SyncObject> event;
    uint64_t value;
  };
  // The next so many of the set writes. There may be one for every draw, so they are kept plain.
  struct SetWrites {
    size_t count;
  };
  // It may write any buffer whose address is known.
  struct AddressWrite {
    uint32_t writer;  // Tells shaders and commands apart.
  };
  using Effect = std::variant<AddressWrite, DirectWrite, SetWrites, EventWait, EventSet>;
  static constexpr uint32_t kEveryElement = UINT32_MAX;

  bool secondary = false;
  ThreadId last_thread = 0;
  std::array<BindPointState, 4> bind_points;  // Graphics, compute, ray tracing and data graphs.
  std::vector<Effect> effects;
  std::vector<SetWrite> set_writes;
  size_t placed_set_writes = 0;  // The others come after all the effects.
  std::vector<std::shared_ptr<DescriptorSet>> retained_sets;  // All that the above point to.
  std::vector<RetainedSet> retained_set_cache;                // Some of those, by their low bits.

  // What it draws to: a subpass, or else attachments of these formats.
  VkRenderPass render_pass = VK_NULL_HANDLE;
  uint32_t subpass = 0;
  std::vector<VkFormat> color_formats;
};

struct Queue {
  uint32_t family = 0;
};

struct QueryPool {
  std::optional<uint32_t> values;  // For each query, if that is known.
  bool counts_work;
};

struct Swapchain {
  codec::ImageShape shape;
  VkExtent2D extent;
  VkImageLayout presented_layout;
  bool can_be_copied;
};

template <api::HandleType Type>
struct DetailsOf;

#define VKREEL_DETAILS(Handle, Struct)        \
  template <>                                 \
  struct DetailsOf<api::HandleType::Handle> { \
    using Type = Struct;                      \
  }

VKREEL_DETAILS(VkAccelerationStructureKHR, MemoryRange);
VKREEL_DETAILS(VkBuffer, Resource);
VKREEL_DETAILS(VkBufferView, View);
VKREEL_DETAILS(VkCommandBuffer, CommandBuffer);
VKREEL_DETAILS(VkDataGraphPipelineSessionARM, View);
VKREEL_DETAILS(VkDescriptorSet, DescriptorSet);
VKREEL_DETAILS(VkDescriptorSetLayout, SetLayout);
VKREEL_DETAILS(VkDescriptorUpdateTemplate, UpdateTemplate);
VKREEL_DETAILS(VkDeviceMemory, Allocation);
VKREEL_DETAILS(VkEvent, SyncObject);
VKREEL_DETAILS(VkFramebuffer, View);
VKREEL_DETAILS(VkImage, Resource);
VKREEL_DETAILS(VkImageView, View);
VKREEL_DETAILS(VkMicromapEXT, MemoryRange);
VKREEL_DETAILS(VkPipeline, ShaderWrites);
VKREEL_DETAILS(VkPipelineLayout, PipelineLayout);
VKREEL_DETAILS(VkQueryPool, QueryPool);
VKREEL_DETAILS(VkQueue, Queue);
VKREEL_DETAILS(VkRenderPass, RenderPass);
VKREEL_DETAILS(VkSemaphore, SyncObject);
VKREEL_DETAILS(VkShaderEXT, ShaderWrites);
VKREEL_DETAILS(VkShaderModule, ShaderWrites);
VKREEL_DETAILS(VkSwapchainKHR, Swapchain);
VKREEL_DETAILS(VkTensorARM, Resource);
VKREEL_DETAILS(VkTensorViewARM, View);

#undef VKREEL_DETAILS

}  // namespace vkreel::layer
