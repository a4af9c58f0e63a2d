// Every type in a job's result, as a supervised child sends it.
#pragma once

#include "replay/engine/supervisor_messages.h"
#include "replay/jobs/replay_job.h"

namespace cereal {

template <typename Archive>
void serialize(Archive& archive, VkPhysicalDeviceProperties& properties) {
  archive(binary_data(&properties, sizeof properties));
}

// These are templates so that a string, which converts to a path, does not match them.
template <typename Archive, std::same_as<std::filesystem::path> Path>
void save(Archive& archive, const Path& path) {
  archive(path.native());
}

template <typename Archive, std::same_as<std::filesystem::path> Path>
void load(Archive& archive, Path& path) {
  std::string text;
  archive(text);
  path = text;
}

}  // namespace cereal

namespace vkreel::trace {
VKREEL_MESSAGE(Ending, kind, offset, reason, calls_read, calls_lost)
}

namespace vkreel::lifetime {
VKREEL_MESSAGE(FindingIdentity, fault, name, functions, build, code, inner_code, count, other_names)
VKREEL_MESSAGE(Symbol, module_path, offset, function, file, directory, line)
VKREEL_MESSAGE(FindingReport::Object, id, type, name)
VKREEL_MESSAGE(FindingReport::Step, label, text, call, object, stack)
VKREEL_MESSAGE(FindingReport, kind, severity, vuid, object, call, frame, count, fingerprint,
               message, steps, fix, identity, is_from_replay, still_running)
}  // namespace vkreel::lifetime

namespace vkreel::portability {
VKREEL_MESSAGE(UnmetRequirement, what, call, frame, command, needs_recorded_driver)
VKREEL_MESSAGE(UnmetRequirements, missing, exceeded_limits)
}  // namespace vkreel::portability

namespace vkreel::replay {
VKREEL_MESSAGE(PictureId, frame, swapchain)
VKREEL_MESSAGE(FrameDifference, picture, pixels, psnr, score)
VKREEL_MESSAGE(ResultComparison::Difference, call, recorded_hash, hash, varies)
VKREEL_MESSAGE(ResultComparison, equal, different)
VKREEL_MESSAGE(AllocatorUsage, allocations, peak_bytes, live_bytes, foreign_frees)
VKREEL_MESSAGE(AddressCounts, unchanged, by_place, by_kind, unconfirmed, kept_as_data)
VKREEL_MESSAGE(ReplayReport, gpu, same_gpu, screenshots, equal_frames, different_frames,
               device_results, query_results, has_skipped_work, untrusted, addresses,
               frame_milliseconds, exceeded_limits, validation_errors, own_validation_errors,
               host_memory, substitutions)
}  // namespace vkreel::replay

namespace vkreel::jobs {
VKREEL_MESSAGE(CheckResult, findings, suppressed, unused_suppressions, ending)
VKREEL_MESSAGE(GpuSupport, gpu, unmet, dropped_features)
VKREEL_MESSAGE(GpuCheck, support, substitutions, untrusted, failure)
VKREEL_MESSAGE(ReplayFailure, cause, message, call, frame, command)
VKREEL_MESSAGE(ReplayResult, check, failure, stop_signal, calls, frames, support, untrusted, report,
               allocator_names)

// After a replay that did not fail, `value` is what the child has made of its own copy.
template <typename Value>
void return_from_child(ReplayJob& job, Value& value) {
  job.collect = [&value](const auto& /*report*/) { return replay::pack_message(value); };
  job.receive = [&value](const std::string& bytes) {
    value = replay::unpack_message<Value>(bytes);
  };
}
}  // namespace vkreel::jobs
