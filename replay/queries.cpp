#include "replay/queries.h"

#include <bit>

#include "replay/waits.h"
#include "trace_format/support/hash.h"

namespace vkreel::replay {

bool Queries::handle(const Step& step) {
  switch (step.command()) {
    case api::Command::vkCreateQueryPool: create_pool(step); return false;
    case api::Command::vkGetQueryPoolResults: read_results(step); return true;
    default: return false;
  }
}

void Queries::create_pool(const Step& step) {
  const auto& create = step.arguments<api::args::vkCreateQueryPool>();
  const VkQueryPoolCreateInfo& info = edit(create.pCreateInfo);
  Pool pool{info.queryType, 1};
  switch (info.queryType) {
    case VK_QUERY_TYPE_PIPELINE_STATISTICS:
      pool.values = std::popcount(info.pipelineStatistics);
      break;
    case VK_QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT: pool.values = 2; break;
    case VK_QUERY_TYPE_OCCLUSION:
    case VK_QUERY_TYPE_PRIMITIVES_GENERATED_EXT:
    case VK_QUERY_TYPE_MESH_PRIMITIVES_GENERATED_EXT: break;
    default: return;
  }
  pools_.insert_or_assign(step.id_at(static_cast<const void*>(create.pQueryPool)), pool);
}

void Queries::note_begin(const Step& step) {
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

void Queries::read_results(const Step& step) {
  auto& get = step.arguments<api::args::vkGetQueryPoolResults>();
  if (step.state.out_of_step) {
    get.flags &= ~VkQueryResultFlags{VK_QUERY_RESULT_WAIT_BIT};
  }
  if (step.call.status() != VK_SUCCESS) {
    step.invoke();
    return;
  }
  const auto* data = static_cast<const std::byte*>(get.pData);
  const std::vector recorded(data, data + codec::Arena::count_of(data));
  const auto pool = pools_.find(step.id_at(static_cast<const void*>(&get.queryPool)));
  // A partial result depends on how far the work had got.
  const bool is_final = (get.flags & VK_QUERY_RESULT_PARTIAL_BIT) == 0;
  if (poll_until(step, VK_SUCCESS) && is_final && pool != pools_.end() && !step.state.is_blank()) {
    compare(step, pool->second, recorded);
  }
}

void Queries::compare(const Step& step, const Pool& pool, Bytes recorded) {
  const auto& get = step.arguments<api::args::vkGetQueryPoolResults>();
  const Bytes replayed(static_cast<const std::byte*>(get.pData), recorded.size());
  const size_t width = (get.flags & VK_QUERY_RESULT_64_BIT) != 0 ? 8 : 4;
  const size_t size = pool.values * width;
  uint64_t recorded_hash = 0;
  QueryResult result{.call = step.call.number};
  bool has_any = false;
  uint64_t at = 0;
  for (uint32_t i = 0; i < get.queryCount && size != 0 && at + size <= recorded.size() &&
                       at <= recorded.size() && (i == 0 || at != 0);
       ++i, at += std::min<uint64_t>(get.stride, recorded.size())) {
    const Bytes values = replayed.subspan(at, size);
    if (pool.restored.contains(get.firstQuery + i) &&
        std::ranges::all_of(values, [](std::byte each) { return each == std::byte{}; })) {
      continue;
    }
    has_any = true;
    recorded_hash = hash_of(recorded.subspan(at, size), recorded_hash);
    result.hash = hash_of(values, result.hash);
    // How statistics are counted is up to each driver.
    if (pool.type != VK_QUERY_TYPE_PIPELINE_STATISTICS) {
      const uint64_t count = api::load_unsigned(values.data(), width);
      result.portable_count += pool.is_precise ? count : std::min<uint64_t>(count, 1);
    }
  }
  if (!has_any) {
    return;
  }
  if (Witness* witness = step.state.options.witness) {
    witness->see_query_result(result);
  }
  step.state.report.query_results.add(step.call.number, recorded_hash, result.hash);
}

}  // namespace vkreel::replay
