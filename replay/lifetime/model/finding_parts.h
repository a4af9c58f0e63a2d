// The parts of a finding. They are plain values, and outlive the objects that they name.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "trace_format/api/description.h"
#include "trace_format/ids.h"
#include "vk_common/submission.h"

namespace vkreel::lifetime {

struct CallSite {
  CallNumber call = 0;
  FrameNumber frame = 0;
  api::Command command{};
  StackId stack = 0;

  bool exists() const { return call != 0; }
};

struct NamedObject {
  ObjectId id = 0;
  api::HandleType type = api::HandleType::Unknown;
  std::string name;

  // Like: VkImage "shadow map" (#17).
  std::string text() const;
};

// A sequence of batches that finish in order: a queue, or the acquires of one swapchain image.
using QueueKey = uint64_t;

// A batch, counted from 1 on its queue.
using BatchId = common::BatchId;

// A batch, a present or an acquire, with what the program can wait on to learn that it is done.
struct Submit {
  BatchId batch;
  CallSite site;
  ObjectId queue = 0;  // 0 for an acquire.
  ObjectId fence = 0;
  ObjectId timeline = 0;
  uint64_t value = 0;
};

// Why a use is only possible, which makes its finding a warning. docs/rules.md explains each.
enum class WarningReason : uint8_t {
  None,
  Bindless,
  Address,
  Sparse,
  ExecutionSet,
  Acquire,
  NarrowSignal,
  Exported,
};

struct DescriptorSlot {
  uint32_t binding = 0;
  uint32_t element = 0;
};

// Each object of a chain depends on the one before it, and the first on the finding's object. For
// memory, the chain could be an image, its view, and a descriptor set.
struct Dependent {
  NamedObject object;
  std::optional<DescriptorSlot> slot;
};
using DependentChain = std::vector<Dependent>;

// Where the work found an object's device address or shader group handle.
struct AddressSource {
  CallSite written;  // For an upload to mapped memory, the last call before the upload.
  bool is_upload = false;
  NamedObject buffer = {};              // Empty if the address is in the call's own arguments.
  std::optional<uint64_t> offset = {};  // Unknown if a shader stored the address.
};

// How a command buffer reaches an object. Each part may be absent.
struct UsePath {
  DependentChain chain = {};
  CallSite recorded = {};  // The command that names the chain's last object.
  std::optional<uint32_t> set_number = {};
  CallSite drawn = {};   // For a descriptor set, the draw or dispatch.
  bool is_read = false;  // Whether any shader of the recording uses that binding, or that set.
  ObjectId command_buffer = 0;
  CallSite executed = {};  // For a secondary command buffer, its vkCmdExecuteCommands.
  ObjectId primary = 0;
  std::shared_ptr<const AddressSource> address = {};
};

// Submitted work that uses an object.
struct PendingUse {
  std::shared_ptr<const Submit> submit;
  WarningReason warning_reason = WarningReason::None;
  UsePath path = {};
};

// What is remembered of a destroyed object. For a handle that was never created, no site exists.
struct DestroyedObject {
  NamedObject object;
  CallSite created = {};
  CallSite destroyed = {};
  ThreadId thread = 0;
  uint64_t finished_at = 0;  // When the destroy returned.
};

// Why a live object, a descriptor or a recording cannot be used: what it needs is missing.
struct Invalidation {
  std::shared_ptr<const DestroyedObject> missing;
  UsePath path = {};
};

// The newest submit on a queue that the program knows to be finished, and the wait that showed it.
struct LastWait {
  CallSite submit;
  CallSite wait;
};

}  // namespace vkreel::lifetime
