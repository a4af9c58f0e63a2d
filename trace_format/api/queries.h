// Where the results of queries lie in the memory that they are read into.
#pragma once

#include <optional>

#include "base/range_set.h"
#include "trace_format/api/access.h"

namespace vkreel::api {

// How many integers each query of the pool gives, without its availability or status. None for
// performance counters and for feedback on a video's partitions, whose sizes the driver chooses.
inline std::optional<uint32_t> values_per_query(const VkQueryPoolCreateInfo& info) {
  switch (info.queryType) {
    case VK_QUERY_TYPE_PIPELINE_STATISTICS: return std::popcount(info.pipelineStatistics);
    case VK_QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT: return 2;
    case VK_QUERY_TYPE_RESULT_STATUS_ONLY_KHR: return 0;
    case VK_QUERY_TYPE_VIDEO_ENCODE_FEEDBACK_KHR: {
      const auto* video = find_in_chain<VkQueryPoolVideoEncodeFeedbackCreateInfoKHR>(info.pNext);
      if (video == nullptr ||
          find_in_chain<VkQueryPoolVideoEncodePerPartitionFeedbackCreateInfoKHR>(info.pNext) !=
              nullptr) {
        return std::nullopt;
      }
      return std::popcount(video->encodeFeedbackFlags);
    }
    case VK_QUERY_TYPE_PERFORMANCE_QUERY_KHR:
    case VK_QUERY_TYPE_PERFORMANCE_QUERY_INTEL: return std::nullopt;
    default: return 1;
  }
}

// Whether the same work gives the same result again. Times and sizes are rightly different.
inline bool counts_work(VkQueryType type) {
  return type == VK_QUERY_TYPE_OCCLUSION || type == VK_QUERY_TYPE_PIPELINE_STATISTICS ||
         type == VK_QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT ||
         type == VK_QUERY_TYPE_PRIMITIVES_GENERATED_EXT ||
         type == VK_QUERY_TYPE_MESH_PRIMITIVES_GENERATED_EXT;
}

// One query's result: its values, and then its availability or status if the flags ask for that.
struct QueryLayout {
  uint32_t values;
  VkQueryResultFlags flags;

  bool has_status() const {
    return (flags &
            (VK_QUERY_RESULT_WITH_AVAILABILITY_BIT | VK_QUERY_RESULT_WITH_STATUS_BIT_KHR)) != 0;
  }
  size_t integer_bytes() const { return (flags & VK_QUERY_RESULT_64_BIT) != 0 ? 8 : 4; }
  uint64_t value_bytes() const { return uint64_t{values} * integer_bytes(); }
  uint64_t bytes() const { return value_bytes() + (has_status() ? integer_bytes() : 0); }
};

// The parts of `pData` that the call is known to have written, in the order of the queries. After
// VK_NOT_READY, only a query's availability or status can tell that its values were written.
// `status` is what the call returned.
template <typename Visit>
void for_each_query_result(const args::vkGetQueryPoolResults& get, VkResult status, uint32_t values,
                           Visit visit) {
  const QueryLayout layout{values, get.flags};
  const uint64_t size = get.pData != nullptr && status >= 0 ? get.dataSize : 0;
  const uint32_t count = get.stride != 0 ? get.queryCount : std::min(get.queryCount, 1U);
  Range rest{0, size};
  for (uint32_t i = 0; i < count && !rest.empty() && rest.size() >= layout.bytes(); ++i) {
    const Range result = rest.part(0, layout.bytes());
    const Range last = result.part(layout.value_bytes(), layout.integer_bytes());
    bool has_values = status == VK_SUCCESS;
    if (layout.has_status()) {
      const int64_t state = load_signed(static_cast<const std::byte*>(get.pData) + last.begin,
                                        layout.integer_bytes());
      // A negative status is a failure, which leaves the values undefined.
      has_values = (get.flags & VK_QUERY_RESULT_WITH_STATUS_BIT_KHR) != 0 ? state > 0 : state != 0;
    }
    const Range written =
        has_values || (get.flags & VK_QUERY_RESULT_PARTIAL_BIT) != 0 ? result : last;
    if (!written.empty()) {
      visit(written);
    }
    rest = rest.part(get.stride, size);
  }
}

}  // namespace vkreel::api
