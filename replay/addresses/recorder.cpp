#include "replay/addresses/recorder.h"

namespace vkreel::addresses {

void ActionRecorder::record(api::Command command, void* arguments) {
  command = api::describe(command).canonical;
  if (!record_binding(command, arguments) && !record_shader_work(command, arguments) &&
      !record_transfer(command, arguments)) {
    record_acceleration_structure(command, arguments);
  }
}

// No shader has shown the unread constants to be data, so they count as reached.
RecordedActions ActionRecorder::finish() && {
  for (const auto& entry : unread_constants_) {
    recording_.actions.push_back(
        {entry.second.origin, [candidate = entry.second](DeviceSimulator& simulator) {
           simulator.reach(candidate, {}, true);
         }});
  }
  return std::move(recording_);
}

void ActionRecorder::read_as_data(VkBuffer buffer) {
  if (context_.classifies) {
    classify(region(buffer, 0), UINT64_MAX, CandidateUse::Data);
  }
}

void ActionRecorder::classify(const BufferRegion& from, uint64_t size, CandidateUse use) {
  if (context_.classifies) {
    add([=](DeviceSimulator& simulator) { simulator.classify(strided_range(from, size), use); });
  }
}

}  // namespace vkreel::addresses
