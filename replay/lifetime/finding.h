#pragma once

#include <optional>
#include <string>

#include "trace_format/api/description.h"
#include "trace_format/ids.h"

namespace vkreel::lifetime {

struct Site {
  CallNumber call = 0;
  FrameNumber frame = 0;
  api::Command command{};
  StackId stack = 0;
};

// An object as it was at the time, since it is usually gone when the finding is read.
struct Named {
  ObjectId id = 0;
  api::HandleType type = api::HandleType::Unknown;
  std::string name;

  // Like: VkImage "shadow map" (#17).
  std::string text() const;
};

// Why an object counts as in use.
struct PendingUse {
  Site submit;
  Named queue;
  Named fence;           // None if the submit has none.
  Named command_buffer;  // None for a semaphore or fence of the submit itself.
  Site recorded;         // None unless a vkCmd* names the object.
  Named through;         // The child that is in use, for a pool or a swapchain.
  bool may_wait_unseen = false;
};

enum class FindingKind : uint8_t { DestroyWhilePending, AllocatorMismatch };
enum class Severity : uint8_t { Warning, Error };

const char* name_of(FindingKind kind);
const char* name_of(Severity severity);

struct Finding {
  FindingKind kind{};
  Severity severity{};
  const char* vuid = nullptr;
  Named object;
  Site created;
  Site destroyed;
  uint64_t count = 1;

  std::optional<PendingUse> use;
  AllocatorId created_with = 0;
  AllocatorId destroyed_with = 0;
};

}  // namespace vkreel::lifetime
