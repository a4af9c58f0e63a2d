// The parts that findings are told with. They are values, and outlive the objects that they name.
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

// An ordered run of work: a queue, or the acquires of one swapchain image.
using QueueKey = uint64_t;

using common::BatchId;

// A batch, a present or an acquire, with what the program can wait on to learn that it is done.
struct Submit {
  BatchId batch;
  CallSite site;
  ObjectId queue = 0;  // None for an acquire.
  ObjectId fence = 0;
  ObjectId timeline = 0;
  uint64_t value = 0;
};

// Why a use is only possible.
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

// An object that refers to the one before it in a chain.
struct Dependent {
  NamedObject object;
  std::optional<DescriptorSlot> slot;
};
using DependentChain = std::vector<Dependent>;

// Where an object's device address or handle lay.
struct AddressSource {
  CallSite written;  // For mapped memory, the last call before the write.
  bool is_upload = false;
  NamedObject buffer = {};              // None for the call's own data.
  std::optional<uint64_t> offset = {};  // Unless a shader has put it there.
};

// The commands through which an object is reached. Each part may be absent.
struct UsePath {
  DependentChain chain = {};
  CallSite recorded = {};  // The command that names the chain's last object.
  std::optional<uint32_t> set_number = {};
  CallSite drawn = {};   // For a descriptor set, the draw or dispatch.
  bool is_read = false;  // Whether any shader of the recording uses that binding, or set.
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

// What is remembered of an object that is gone. A handle that was never created has no sites.
struct DestroyedObject {
  NamedObject object;
  CallSite created = {};
  CallSite destroyed = {};
  ThreadId thread = 0;
  uint64_t finished_at = 0;  // When the destroy returned.
};

// Why something that still exists can no longer be used.
struct Invalidation {
  std::shared_ptr<const DestroyedObject> missing;
  UsePath path = {};
};

// The newest work on a lane that the program knows to be finished, and the call that told it.
struct LastWait {
  CallSite submit;
  CallSite wait;
};

}  // namespace vkreel::lifetime
