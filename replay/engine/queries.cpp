#include "replay/engine/queries.h"

#include "base/hash.h"
#include "replay/sync/waits.h"
#include "trace_format/api/queries.h"

namespace vkreel::replay {

bool Queries::handle(const ReplayCall& step) {
  switch (step.command()) {
    case api::Command::vkCreateQueryPool: create_pool(step); return false;
    case api::Command::vkGetQueryPoolResults: read_results(step); return true;
    default: return false;
  }
}

void Queries::create_pool(const ReplayCall& step) {
  const auto& create = step.arguments<api::args::vkCreateQueryPool>();
  const VkQueryPoolCreateInfo& info = edit(create.pCreateInfo);
  if (api::counts_work(info.queryType)) {
    pools_.insert_or_assign(step.id_at(static_cast<const void*>(create.pQueryPool)),
                            QueryPool{info.queryType, api::values_per_query(info).value_or(0)});
  }
}

void Queries::note_begin(const ReplayCall& step) {
  const auto note = [&](const auto& begin) {
    const auto found = pools_.find(step.id_at(static_cast<const void*>(&begin.queryPool)));
    if (found != pools_.end() && found->second.type == VK_QUERY_TYPE_OCCLUSION) {
      found->second.is_precise &= (begin.flags & VK_QUERY_CONTROL_PRECISE_BIT) != 0;
    }
  };
  if (step.command() == api::Command::vkCmdBeginQuery) {
    note(step.arguments<api::args::vkCmdBeginQuery>());
  } else if (step.command() == api::Command::vkCmdBeginQueryIndexedEXT) {
    note(step.arguments<api::args::vkCmdBeginQueryIndexedEXT>());
  }
}

void Queries::note_restored(ObjectId pool, const fb::QueryState& state) {
  const auto found = pools_.find(pool);
  if (found != pools_.end() && state.available() != nullptr) {
    found->second.restored.insert(state.available()->begin(), state.available()->end());
  }
}

void Queries::read_results(const ReplayCall& step) {
  auto& get = step.arguments<api::args::vkGetQueryPoolResults>();
  if (step.state.has_diverged) {
    get.flags &= ~VkQueryResultFlags{VK_QUERY_RESULT_WAIT_BIT};
  }
  if (step.recorded.status() != VK_SUCCESS) {
    step.invoke();
    return;
  }
  const auto* data = static_cast<const std::byte*>(get.pData);
  const std::vector recorded(data, data + codec::Arena::count_of(data));
  const auto pool = pools_.find(step.id_at(static_cast<const void*>(&get.queryPool)));
  // A partial result depends on how far the work had got.
  const bool is_final = (get.flags & VK_QUERY_RESULT_PARTIAL_BIT) == 0;
  if (poll_until(step, VK_SUCCESS) && is_final && pool != pools_.end() &&
      !step.state.is_blank_trim()) {
    compare(step, pool->second, recorded);
  }
}

void Queries::compare(const ReplayCall& step, const QueryPool& pool, Bytes recorded) {
  const auto& get = step.arguments<api::args::vkGetQueryPoolResults>();
  const Bytes replayed(static_cast<const std::byte*>(get.pData), recorded.size());
  const api::QueryLayout layout{pool.values, get.flags};
  uint64_t recorded_hash = 0;
  QueryResult result{.call = step.recorded.number};
  bool has_any = false;
  uint32_t next_query = get.firstQuery;
  api::for_each_query_result(get, VK_SUCCESS, pool.values, [&](Range written) {
    const bool is_restored = pool.restored.contains(next_query++);
    if (written.end > recorded.size() || written.size() < layout.bytes() || pool.values == 0) {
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
    // How statistics are counted is up to each driver.
    if (pool.type != VK_QUERY_TYPE_PIPELINE_STATISTICS) {
      const uint64_t count = api::load_unsigned(values.data(), layout.integer_bytes());
      result.portable_count += pool.is_precise ? count : std::min<uint64_t>(count, 1);
    }
  });
  if (!has_any) {
    return;
  }
  if (ReplayObserver* witness = step.state.options.observer) {
    witness->see_query_result(result);
  }
  step.state.report.query_results.add(step.recorded.number, recorded_hash, result.hash);
}

}  // namespace vkreel::replay
