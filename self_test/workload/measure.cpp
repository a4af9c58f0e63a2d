#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstring>

#include "self_test/workload/jobs.h"
#include "self_test/workload/memory.h"

namespace workload {
namespace {

// Some mappings are read at 10 MB/s, and a recording may read all of one at each submit.
constexpr size_t kMappedBytes = 8 << 20;
constexpr size_t kPieceBytes = 64 << 10;
constexpr size_t kPieces = kMappedBytes / kPieceBytes;
constexpr std::chrono::milliseconds kTimePerFigure{100};

// Runs the step on one piece of the mapping after another until time is up, and returns the median
// of its times in seconds.
double time_pieces(const std::function<void(size_t offset)>& step) {
  using Clock = std::chrono::steady_clock;
  std::vector<double> seconds;
  for (const auto end = Clock::now() + kTimePerFigure;
       seconds.empty() || (seconds.size() < kPieces && Clock::now() < end);) {
    const auto start = Clock::now();
    step(seconds.size() * kPieceBytes);
    const auto taken = std::max(Clock::now() - start, Clock::duration(1));
    seconds.push_back(std::chrono::duration<double>(taken).count());
  }
  std::ranges::sort(seconds);
  return seconds[seconds.size() / 2];
}

double tenths(double value) { return std::round(value * 10) / 10; }

Json measure_type(const sample::Gpu& gpu, uint32_t type, VkFence fence) {
  const HostBuffer mapped(gpu, type, kMappedBytes, VK_BUFFER_USAGE_TRANSFER_SRC_BIT);
  const DeviceBuffer target(gpu, kPieceBytes, VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  char* bytes = mapped.contents<char>().data();
  std::vector<char> piece(kPieceBytes, 1);
  // So that page faults are not timed.
  std::memset(bytes, 0, kMappedBytes);
  const double write =
      time_pieces([&](size_t offset) { std::memcpy(bytes + offset, piece.data(), kPieceBytes); });
  const double read =
      time_pieces([&](size_t offset) { std::memcpy(piece.data(), bytes + offset, kPieceBytes); });

  VkCommandBuffer commands = gpu.record([&](VkCommandBuffer each) {
    const VkBufferCopy region{0, 0, kPieceBytes};
    full_barrier(each);
    vkCmdCopyBuffer(each, mapped.handle(), target.handle(), 1, &region);
  });
  int value = 1;
  const auto upload = [&](size_t /*offset*/) {
    std::memset(bytes, ++value, kPieceBytes);
    mapped.flush();
    gpu.submit(commands, fence);
    gpu.wait(fence);
    sample::check(vkResetFences(gpu.device, 1, &fence), "vkResetFences");
  };
  // The first submit is not timed, as a recording stores all that was written above with it.
  upload(0);
  const double submit = time_pieces(upload);
  return {{"index", type},
          {"write_mb_per_s", tenths(kPieceBytes / write / 1e6)},
          {"read_mb_per_s", tenths(kPieceBytes / read / 1e6)},
          {"submit_us", tenths(submit * 1e6)}};
}

}  // namespace

Json measure(uint32_t gpu_index) {
  sample::Options options = with_all_memory_types(GpuProbe(gpu_index));
  const sample::Gpu gpu(std::move(options));
  VkFence fence = gpu.create_fence();
  Json types = Json::array();
  for (const uint32_t type : host_visible_types(gpu)) {
    try {
      types.push_back(measure_type(gpu, type, fence));
    } catch (const Unsupported& reason) {
      types.push_back({{"index", type}, {"unsupported", reason.what()}});
    }
  }
  vkDestroyFence(gpu.device, fence, nullptr);
  return {{"memory_types", types}};
}

}  // namespace workload
