#include "replay/trim/recordings.h"

#include "trace_format/api/command_set.h"

namespace vkreel::trim {
namespace {

using enum api::Command;

// Such a command, like most that set state, need not even be decoded.
bool accesses_nothing(api::Command command) {
  static const api::CommandSet plain([](const api::CommandInfo& info) {
    return !info.runs_shaders() && info.canonical != vkCmdEndRenderPass &&
           info.canonical != vkCmdEndRendering &&
           std::ranges::all_of(api::structs[info.arguments].fields.subspan(1), api::is_plain);
  });
  return plain.contains(command);
}

}  // namespace

void RecordingTracker::record(const trace::Call& call, trace::Reader& reader, bool is_kept) {
  // The packed arguments start with the command buffer's id.
  const ObjectPtr buffer = objects_.find(
      call.arguments.size() >= sizeof(ObjectId) ? api::load<ObjectId>(call.arguments.data()) : 0);
  if (buffer && call.command == vkBeginCommandBuffer) {
    buffer->state<CommandBuffer>().recording =
        std::make_shared<Recording>(Recording{++last_serial_});
  }
  // A kept command outside any recording still needs the objects that it names.
  std::optional<Recording> stray;
  Recording* open = buffer ? buffer->state<CommandBuffer>().recording.get() : nullptr;
  Recording& recording =
      open != nullptr && !open->has_ended ? *open : stray.emplace(Recording{++last_serial_});
  if (recording.calls.empty() || recording.calls.back().end != call.number) {
    recording.calls.push_back({call.number, 0});
  }
  recording.calls.back().end = call.number + 1;
  recording.has_ended = call.command == vkEndCommandBuffer;
  if (const codec::Decoded* decoded =
          accesses_nothing(call.command) ? nullptr : reader.decode(call)) {
    add_accesses(objects_, call, decoded->value, recording);
    for (const codec::HandleUse& use : decoded->handles) {
      const ObjectPtr& object = objects_.find(use.id);
      if (object && object != buffer &&
          std::exchange(object->last_recording, recording.serial) != recording.serial) {
        recording.named_objects.push_back(object);
      }
    }
  }
  if (is_kept || recording.is_kept) {
    objects_.keep(buffer);
    keep(recording);
  }
}

void RecordingTracker::keep(Recording& recording) {
  recording.is_kept = true;
  for (const Range calls : recording.calls) {
    plan_.calls.add(calls);
  }
  for (const ObjectPtr& object : recording.named_objects) {
    objects_.keep(object);
  }
  recording.calls.clear();
  recording.named_objects.clear();
  while (recording.kept_accesses < recording.accesses.size()) {
    const ResourceAccess& access = recording.accesses[recording.kept_accesses++];
    if (access.kind == ResourceAccess::Kind::BindSet) {
      descriptors_.keep(*access.object);
    } else if (access.kind == ResourceAccess::Kind::Execute) {
      keep(*access.secondary);
    }
  }
}

// The reset of a kept recording is kept too, or the command buffer might not be ready for its next.
void RecordingTracker::reset(const ObjectPtr& buffer, CallNumber call) {
  const auto recording = buffer ? std::move(buffer->state<CommandBuffer>().recording) : nullptr;
  if (recording && scope_.forced_calls.contains(call) &&
      scope_.finding_objects.contains(buffer->id)) {
    keep(*recording);
  }
  if (recording && recording->is_kept && !scope_.is_other_fault(call)) {
    plan_.keep(call);
  }
}

}  // namespace vkreel::trim
