#include "replay/engine/queries.h"

#include "base/hash.h"
#include "replay/sync/stalls.h"
#include "trace_format/api/queries.h"

namespace vkreel::replay {
namespace {

// Attached to the query pools that count work. Others, such as timestamps, differ on every run.
struct CountingPool {
  VkQueryType type;
  uint32_t values_per_query;
  bool is_precise = true;
  std::set<uint32_t> restored = {};
};

void compare_counts(const ReplayCall& call, const CountingPool& pool, Bytes recorded) {
  const auto& get = call.arguments<args::vkGetQueryPoolResults>();
  const Bytes replayed(static_cast<const std::byte*>(get.pData), recorded.size());
  const api::QueryLayout layout{pool.values_per_query, get.flags};
  uint64_t recorded_hash = 0;
  QueryResult result{.call = call.recorded.number};
  bool has_any = false;
  uint32_t next_query = get.firstQuery;
  api::for_each_query_result(get, VK_SUCCESS, pool.values_per_query, [&](Range written) {
    const bool is_restored = pool.restored.contains(next_query++);
    if (written.end > recorded.size() || written.size() < layout.bytes() ||
        pool.values_per_query == 0) {
      return;
    }
    const Bytes values = replayed.subspan(written.begin, layout.value_bytes());
    if (is_restored &&
        std::ranges::all_of(values, [](std::byte each) { return each == std::byte{}; })) {
      return;
    }
    has_any = true;
    recorded_hash = hash_of(recorded.subspan(written.begin, values.size()), recorded_hash);
    result.hash = hash_of(values, result.hash);
    // Each driver counts pipeline statistics in its own way.
    if (pool.type != VK_QUERY_TYPE_PIPELINE_STATISTICS) {
      const uint64_t count = api::load_unsigned(values.data(), layout.integer_bytes());
      result.portable_count += pool.is_precise ? count : std::min<uint64_t>(count, 1);
    }
  });
  if (!has_any) {
    return;
  }
  if (ReplayObserver* observer = call.state.options.observer) {
    observer->see_query_result(result);
  }
  call.state.report.query_results.add(call.recorded.number, recorded_hash, result.hash);
}

}  // namespace

void note_query_pool(const ReplayCall& call) {
  const auto& create = call.arguments<args::vkCreateQueryPool>();
  const VkQueryPoolCreateInfo& info = edit(create.pCreateInfo);
  if (api::counts_work(info.queryType)) {
    call.attach<CountingPool>(edit(create.pQueryPool), info.queryType,
                              api::values_per_query(info).value_or(0));
  }
}

void note_query_precision(const ReplayCall& call) {
  call.visit<args::vkCmdBeginQuery, args::vkCmdBeginQueryIndexedEXT>([&](const auto& begin) {
    auto* pool = call.attached<CountingPool>(begin.queryPool);
    if (pool != nullptr && pool->type == VK_QUERY_TYPE_OCCLUSION) {
      pool->is_precise &= (begin.flags & VK_QUERY_CONTROL_PRECISE_BIT) != 0;
    }
  });
}

void compare_query_results(const ReplayCall& call) {
  auto& get = call.arguments<args::vkGetQueryPoolResults>();
  if (call.state.has_diverged) {
    get.flags &= ~VkQueryResultFlags{VK_QUERY_RESULT_WAIT_BIT};
  }
  if (call.recorded.status() != VK_SUCCESS) {
    call.invoke();
    return;
  }
  const auto* data = static_cast<const std::byte*>(get.pData);
  const std::vector recorded(data, data + codec::Arena::count_of(data));
  const auto* pool = call.attached<CountingPool>(get.queryPool);
  // A partial result depends on how far the work had got.
  const bool is_final = (get.flags & VK_QUERY_RESULT_PARTIAL_BIT) == 0;
  if (poll_until(call, VK_SUCCESS) && is_final && pool != nullptr && !call.state.is_blank_trim()) {
    compare_counts(call, *pool, recorded);
  }
}

void note_restored_queries(ReplayState& state, const fb::ObjectState& snapshot) {
  const fb::QueryState* queries = snapshot.value_as_QueryState();
  auto* pool = state.objects.attached<CountingPool>(snapshot.object());
  if (pool != nullptr && queries != nullptr && queries->available() != nullptr) {
    pool->restored.insert(queries->available()->begin(), queries->available()->end());
  }
}

}  // namespace vkreel::replay
