// The specification lets a program destroy a query pool once it has read all that was asked of it.
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {

struct QueryPool {
  // A command on some of the pool's queries.
  struct Command {
    std::shared_ptr<Recording> recording;
    CallSite site;
    uint64_t first;
    uint64_t end;
    CallNumber read = 0;  // When the program last had a result from that range.
  };

  std::map<uint64_t, std::vector<Command>> writes;  // Of one query each.
  std::vector<Command> ranges;                      // Resets and copies.
  CallNumber read = 0;
};

namespace {

namespace args = api::args;
using Command = QueryPool::Command;

std::optional<PendingUse> unread_use(const Model& model, const Command& command) {
  for (const auto& [submit, executed, primary] : command.recording->executions()) {
    if (submit->site.call > command.read && !model.progress.is_finished(submit->batch)) {
      return PendingUse{submit,
                        WarningReason::None,
                        {.recorded = command.site,
                         .command_buffer = command.recording->command_buffer,
                         .executed = executed,
                         .primary = primary}};
    }
  }
  return std::nullopt;
}

// Visits the commands on any of the call's queries.
template <typename Call, typename Visit>
void for_each_on(QueryPool& pool, const Call& call, Visit visit) {
  const uint64_t end = uint64_t{call.firstQuery} + call.queryCount;
  for (auto next = pool.writes.lower_bound(call.firstQuery);
       next != pool.writes.end() && next->first < end; ++next) {
    std::ranges::for_each(next->second, visit);
  }
  for (Command& command : pool.ranges) {
    if (command.first < end && call.firstQuery < command.end) {
      visit(command);
    }
  }
}

QueryPool& state_of(Object& pool) {
  if (pool.get<QueryPool>() == nullptr) {
    pool.details = std::make_shared<QueryPool>();
  }
  return *pool.get<QueryPool>();
}

}  // namespace

// The first query follows the pool. A reset or a copy has a count after that, and a command that
// writes one query for each of several objects has its count first.
void record_query(Model& model, const ObservedCall& seen, const InputHandle& pool) {
  const auto fields = api::arguments_of(seen.call.command).fields;
  const auto number_at = [&](size_t i) {
    return api::load<uint32_t>(api::address_of(fields[i], seen.decoded.value));
  };
  const auto add = [&](std::vector<Command>& list, uint64_t first, uint64_t end) {
    append_and_prune(list, {seen.dispatcher->share<Recording>(), seen.site, first, end},
                     [&](const Command& each) {
                       return each.recording->state == Recording::State::Retired &&
                              !unread_use(model, each);
                     });
  };
  for (size_t i = 1; i + 1 < fields.size(); ++i) {
    if (&fields[i] != pool.use->field) {
      continue;
    }
    QueryPool& state = state_of(*pool.object);
    const uint64_t first = number_at(i + 1);
    if (i + 2 < fields.size() && fields[i + 2].name == std::string_view("queryCount")) {
      add(state.ranges, first, first + number_at(i + 2));
      return;
    }
    const size_t objects = seen.inputs.size() - 2;
    for (uint64_t query = first; query < first + std::max<size_t>(objects, 1); ++query) {
      add(state.writes[query], query, query + 1);
    }
  }
}

void read_queries(Model& model, const ObservedCall& seen) {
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
    for_each_on(pool, get, [&](Command& command) { command.read = seen.site.call; });
  }
  pool.read = has_all ? seen.site.call : pool.read;
}

void drop_read_queries(Model& model, const Object& pool, std::vector<PendingUse>& uses) {
  const QueryPool* state = pool.get<QueryPool>();
  if (state != nullptr && std::ranges::none_of(state->writes, [&](const auto& entry) {
        return std::ranges::any_of(
            entry.second, [&](const Command& each) { return unread_use(model, each).has_value(); });
      })) {
    std::erase_if(uses, [&](const PendingUse& use) {
      // The command buffer may still be running, and a replay must not pull the pool from under it.
      const bool is_read = use.submit->site.call < state->read;
      if (is_read) {
        model.outcome.pending_batches.push_back(use.submit->batch);
      }
      return is_read;
    });
  }
}

void reset_queries(Model& model, const ObservedCall& seen) {
  const auto& reset = seen.arguments<args::vkResetQueryPool>();
  Object* object = model.graph.find(codec::id_of(reset.queryPool), api::HandleType::VkQueryPool);
  if (object == nullptr) {
    return;
  }
  std::vector<PendingUse> uses;
  for_each_on(state_of(*object), reset, [&](const Command& command) {
    if (std::optional<PendingUse> use = unread_use(model, command)) {
      uses.push_back(std::move(*use));
    }
  });
  model.report_pending(FindingKind::ResetWhilePending, *object, std::move(uses), seen.site);
}

}  // namespace vkreel::lifetime
