// What a replay is told, and what it reports.
#pragma once

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "base/error.h"
#include "gpu_support/readback.h"
#include "replay/portability/requirements.h"
#include "trace_format/frame_set.h"
#include "trace_format/ids.h"

namespace vkreel::replay {

// The trace does not suit this GPU as it is. A replay with a survey may still succeed.
class GpuMismatch : public Error {
 public:
  using Error::Error;
};

// A signal has come, or the user has closed the window.
class ReplayInterrupted : public Error {
 public:
  ReplayInterrupted() : Error("stopped") {}
};

// A frame has several pictures if its present shows several swapchains.
struct PictureId {
  FrameNumber frame = 0;
  uint32_t swapchain = 0;  // Its index in the present, from 0.

  auto operator<=>(const PictureId&) const = default;
};

// What one vkGetQueryPoolResults gave.
struct QueryResult {
  CallNumber call = 0;
  uint64_t hash = 0;
  // The sum of those counters that should be similar on any GPU. An imprecise occlusion query
  // counts as 0 or 1.
  uint64_t portable_count = 0;
};

// Receives what the device produces: pictures, results in mapped memory, and query results.
class ReplayObserver {
 public:
  virtual ~ReplayObserver() = default;

  virtual bool wants(FrameNumber frame) const = 0;
  virtual void see_picture(PictureId id, const gpu::RgbImage& picture) = 0;

  // A result in mapped memory comes in parts, and see_result() then says where it was.
  virtual void see_bytes(Bytes /*part*/) {}
  virtual void see_result(ObjectId /*memory*/, CallNumber /*after_call*/) {}

  virtual void see_query_result(const QueryResult& /*result*/) {}
};

struct ReplaySettings {
  std::string gpu;
  FrameSet screenshots;  // With "last" resolved.
  std::filesystem::path output = ".";
  bool validate = false;
  bool faithful = false;  // Execute faults as they were recorded.

  bool window = false;
  std::filesystem::path device_results = {};  // Where to save them, if anywhere.
  bool all_addresses = false;  // Also rewrite those that shaders seem to use as data.
  ReplayObserver* observer = nullptr;

  // For waits that the trace does not promise to end. It must be shorter than the supervisor's
  // timeout, or such a wait would count as a hang.
  std::chrono::milliseconds wait_timeout{10'000};
};

struct FrameDifference {
  PictureId picture;
  uint64_t pixels;
  double psnr;                  // In decibels.
  std::optional<double> score;  // As in image_diff.h. Pictures of two sizes have none.
};

// How the results of a replay compare with those of the recording.
struct ResultComparison {
  struct Difference {
    CallNumber call;
    uint64_t recorded_hash;
    uint64_t hash;
    bool varies = false;  // Another replay gave yet another hash.
  };

  void add(CallNumber call, uint64_t recorded_hash, uint64_t hash) {
    if (hash == recorded_hash) {
      ++equal;
    } else {
      different.push_back({call, recorded_hash, hash});
    }
  }
  uint64_t count() const { return equal + different.size(); }
  uint64_t varying() const {
    return static_cast<uint64_t>(std::ranges::count(different, true, &Difference::varies));
  }

  // The first difference that does not vary from run to run, if there is one.
  const Difference* first_repeatable() const {
    const auto found = std::ranges::find(different, false, &Difference::varies);
    return found != different.end() ? &*found : nullptr;
  }

  uint64_t equal = 0;
  std::vector<Difference> different;
};

// What the driver allocated through the callbacks that replace one of the program's allocators.
struct AllocatorUsage {
  uint64_t allocations = 0;
  uint64_t peak_bytes = 0;
  uint64_t live_bytes = 0;

  // How many blocks of other allocators were freed through this one. 0 is the driver's own.
  std::map<AllocatorId, uint64_t> foreign_frees;
};

// Device addresses, and the handles of acceleration structures and shader groups.
struct AddressCounts {
  uint64_t rewritten() const {
    uint64_t total = 0;
    for (const auto& [place, count] : by_place) {
      total += count;
    }
    return total;
  }

  uint64_t unchanged = 0;  // The driver gave the recorded one again.

  // Those that were rewritten. Each is counted in both maps.
  std::map<std::string, uint64_t> by_place;
  std::map<std::string, uint64_t> by_kind;
  uint64_t unconfirmed = 0;  // Rewritten, though nothing showed whether they are addresses.

  uint64_t kept_as_data = 0;  // They looked like addresses, but were left alone.
};

struct ReplayReport {
  std::optional<VkPhysicalDeviceProperties> gpu;  // Of the last device.
  bool same_gpu = true;
  std::vector<std::filesystem::path> screenshots;

  // Against the frames that the recording stored.
  uint64_t equal_frames = 0;
  std::vector<FrameDifference> different_frames;

  ResultComparison device_results;  // In mapped memory, and from host image copies.
  ResultComparison query_results;

  bool has_skipped_work = false;  // Faulty work was left out, so later results may be missing.

  // Why the pictures and results may be wrong, whatever they were compared with.
  std::set<std::string> untrusted;

  AddressCounts addresses;

  std::vector<double> frame_milliseconds;

  // In addition to those that the survey found.
  std::vector<portability::UnmetRequirement> exceeded_limits;

  uint64_t validation_errors = 0;
  uint64_t own_validation_errors = 0;  // Those of them that the replay may have caused.
  std::map<AllocatorId, AllocatorUsage> host_memory;

  // Every way in which the replay departed from the trace, and how often.
  std::map<std::string, uint64_t> substitutions;
};

}  // namespace vkreel::replay
