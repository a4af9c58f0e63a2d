#include "replay/lifetime/model/queries.h"

#include "replay/lifetime/model/tracking.h"

namespace vkreel::lifetime {
namespace {

QueryPool& queries_of(Object& pool) {
  if (pool.get<QueryPool>() == nullptr) {
    pool.details = std::make_shared<QueryPool>();
  }
  return *pool.get<QueryPool>();
}

// In every query command, the argument after the pool is the first query. A reset or a copy has
// queryCount after that. Any other writes one query, or one for each object in its array.
void record_query(Model& model, const ObservedCall& seen, const InputHandle& pool) {
  const auto fields = api::arguments_of(seen.call.command).fields;
  const auto number_at = [&](size_t i) {
    return api::load<uint32_t>(api::address_of(fields[i], seen.decoded.value));
  };
  const auto add = [&](std::vector<QueryPool::Command>& list, uint64_t first, uint64_t end) {
    append_and_prune(list, {seen.recording(), seen.site, first, end},
                     [&](const QueryPool::Command& each) {
                       return each.recording->state == Recording::State::Retired &&
                              !each.unread_use(model.progress);
                     });
  };
  for (size_t i = 1; i + 1 < fields.size(); ++i) {
    if (&fields[i] != pool.use->field) {
      continue;
    }
    QueryPool& queries = queries_of(*pool.object);
    const uint64_t first = number_at(i + 1);
    if (i + 2 < fields.size() && fields[i + 2].name == std::string_view("queryCount")) {
      add(queries.ranges, first, first + number_at(i + 2));
      return;
    }
    const size_t objects = seen.inputs_after_dispatcher().size() - 1;
    for (uint64_t query = first; query < first + std::max<size_t>(objects, 1); ++query) {
      add(queries.writes[query], query, query + 1);
    }
  }
}

}  // namespace

std::optional<PendingUse> QueryPool::Command::unread_use(const QueueProgress& progress) const {
  for (const auto& [submit, executed, primary] : recording->executions()) {
    if (submit->site.call > read && !progress.is_finished(submit->batch)) {
      return PendingUse{submit,
                        WarningReason::None,
                        {.recorded = site,
                         .command_buffer = recording->command_buffer,
                         .executed = executed,
                         .primary = primary}};
    }
  }
  return std::nullopt;
}

void QueryPool::for_each_command(uint32_t first, uint32_t count,
                                 const std::function<void(Command&)>& visit) {
  const uint64_t end = uint64_t{first} + count;
  for (auto next = writes.lower_bound(first); next != writes.end() && next->first < end; ++next) {
    for (Command& command : next->second) {
      visit(command);
    }
  }
  for (Command& command : ranges) {
    if (command.first < end && first < command.end) {
      visit(command);
    }
  }
}

void record_queries(Model& model, const ObservedCall& seen) {
  for (const InputHandle& input : seen.inputs) {
    if (input.object != nullptr && input.use->type == api::HandleType::VkQueryPool) {
      record_query(model, seen, input);
    }
  }
}

void read_queries(Model& /*model*/, const ObservedCall& seen) {
  const auto& get = seen.arguments<api::args::vkGetQueryPoolResults>();
  Object* object = seen.input_of(api::HandleType::VkQueryPool);
  if (object == nullptr || !seen.call.returned) {
    return;
  }
  const bool has_all =
      seen.call.status() == VK_SUCCESS && (get.flags & VK_QUERY_RESULT_PARTIAL_BIT) == 0;
  QueryPool& pool = queries_of(*object);
  // With availability bits, the program may have learnt that any of these queries has finished.
  if (has_all || (get.flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT) != 0) {
    pool.for_each_command(get.firstQuery, get.queryCount,
                          [&](QueryPool::Command& command) { command.read = seen.site.call; });
  }
  pool.read = has_all ? seen.site.call : pool.read;
}

}  // namespace vkreel::lifetime
