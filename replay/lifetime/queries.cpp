// The specification lets a program destroy a query pool once it has read all that was asked of it.
#include "replay/lifetime/rules.h"

namespace vkreel::lifetime {

struct QueryPool {
  struct Query {
    std::shared_ptr<Recording> writer;
    Site recorded;
    CallNumber read = 0;
  };

  std::map<uint32_t, Query> queries;
  CallNumber read = 0;
};

namespace {

namespace args = api::args;

template <typename Call>
auto range_of(QueryPool& pool, const Call& call) {
  const uint64_t end = uint64_t{call.firstQuery} + call.queryCount;
  return std::ranges::subrange(
      pool.queries.lower_bound(call.firstQuery),
      end > UINT32_MAX ? pool.queries.end() : pool.queries.lower_bound(static_cast<uint32_t>(end)));
}

std::optional<Use> unread_use(const Model& model, const QueryPool::Query& query) {
  for (const auto& [submit, executed, primary] : query.writer->executions) {
    if (submit->site.call > query.read && !model.proof.is_finished(submit->point)) {
      return Use{submit,
                 Doubt::None,
                 {.recorded = query.recorded,
                  .command_buffer = query.writer->command_buffer,
                  .executed = executed,
                  .primary = primary}};
    }
  }
  return std::nullopt;
}

QueryPool& state_of(Object& pool) {
  if (pool.get<QueryPool>() == nullptr) {
    pool.details = std::make_shared<QueryPool>();
  }
  return *pool.get<QueryPool>();
}

}  // namespace

// In a command that writes a query, its index follows the pool, and no count follows that.
void record_query(const Observed& seen, const Input& pool) {
  const auto fields = api::arguments_of(seen.call.command).fields;
  for (size_t i = 0; i + 1 < fields.size(); ++i) {
    if (&fields[i] == pool.use->field &&
        (i + 2 == fields.size() || fields[i + 2].name != std::string_view("queryCount"))) {
      const auto index = api::load<uint32_t>(api::address_of(fields[i + 1], seen.decoded.value));
      state_of(*pool.object).queries[index] = {seen.dispatcher->share<Recording>(), seen.site};
    }
  }
}

void read_queries(Model& model, const Observed& seen) {
  const auto& get = seen.arguments<args::vkGetQueryPoolResults>();
  Object* object = model.graph.find(codec::id_of(get.queryPool), api::HandleType::VkQueryPool);
  if (object == nullptr || !seen.call.returned || !seen.succeeded()) {
    return;
  }
  const bool has_all =
      seen.call.status() == VK_SUCCESS && (get.flags & VK_QUERY_RESULT_PARTIAL_BIT) == 0;
  QueryPool& pool = state_of(*object);
  // With availability, the program may have learnt of any one of them.
  if (has_all || (get.flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT) != 0) {
    for (auto& [index, query] : range_of(pool, get)) {
      query.read = seen.site.call;
    }
  }
  pool.read = has_all ? seen.site.call : pool.read;
}

void drop_read_queries(Model& model, const Object& pool, std::vector<Use>& uses) {
  const QueryPool* state = pool.get<QueryPool>();
  if (state != nullptr && std::ranges::none_of(state->queries, [&](const auto& entry) {
        return unread_use(model, entry.second).has_value();
      })) {
    std::erase_if(uses, [&](const Use& use) {
      // The command buffer may still be running, and a replay must not pull the pool from under it.
      const bool is_read = use.submit->site.call < state->read;
      if (is_read) {
        model.outcome.still_using.push_back(use.submit->point);
      }
      return is_read;
    });
  }
}

void reset_queries(Model& model, const Observed& seen) {
  const auto& reset = seen.arguments<args::vkResetQueryPool>();
  Object* object = model.graph.find(codec::id_of(reset.queryPool), api::HandleType::VkQueryPool);
  if (object == nullptr) {
    return;
  }
  std::vector<Use> uses;
  for (const auto& [index, query] : range_of(state_of(*object), reset)) {
    if (std::optional<Use> use = unread_use(model, query)) {
      uses.push_back(std::move(*use));
    }
  }
  model.report_pending(FindingKind::ResetWhilePending, *object, std::move(uses), seen.site);
}

}  // namespace vkreel::lifetime
