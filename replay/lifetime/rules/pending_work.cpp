// Destroys and resets of objects that submitted work may still be using.
#include "replay/lifetime/model/queries.h"
#include "replay/lifetime/model/vuids.h"
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {
namespace {

using api::HandleType;

// The submit itself if it signals a fence or a timeline, else a later one of its queue that does.
std::shared_ptr<const Submit> submit_to_wait_for(Model& model,
                                                 const std::shared_ptr<const Submit>& submit) {
  if (submit->fence != 0 || submit->timeline != 0) {
    return submit;
  }
  const auto found = model.last_signalling.find(submit->queue);
  const Submit* later = found != model.last_signalling.end() ? found->second.get() : nullptr;
  const bool covers =
      later != nullptr && later->batch.number > submit->batch.number &&
      model.graph.find(later->fence != 0 ? later->fence : later->timeline) != nullptr;
  return covers ? found->second : nullptr;
}

void report_pending(Model& model, FindingKind kind, const Object& object,
                    std::vector<PendingUse> uses, const CallSite& at) {
  if (uses.empty()) {
    return;
  }
  for (PendingUse& use : uses) {
    const BatchId batch = use.submit->batch;
    model.outcome.pending_batches.push_back(batch);
    if (use.warning_reason == WarningReason::None && model.lenient_progress.is_finished(batch)) {
      use.warning_reason = model.lenient_progress.was_exported(batch) ? WarningReason::Exported
                                                                      : WarningReason::NarrowSignal;
    }
  }
  // One use for each queue: a certain one before a possible one, and then the newest.
  std::ranges::sort(uses, std::greater(), [](const PendingUse& use) {
    return std::tuple(use.warning_reason == WarningReason::None, use.submit->site.call,
                      use.submit->batch.number);
  });
  std::set<QueueKey> queues;
  std::erase_if(
      uses, [&](const PendingUse& use) { return !queues.insert(use.submit->batch.queue).second; });

  const std::shared_ptr<const Submit> first = uses[0].submit;
  Finding finding = finding_about(kind, object, at, vuids_of(at.command).pending);
  finding.warning_reason = uses[0].warning_reason;
  finding.severity =
      finding.warning_reason == WarningReason::None ? Severity::Error : Severity::Warning;
  finding.pending = PendingWork{std::move(uses), model.progress.last_wait_on(first->queue),
                                submit_to_wait_for(model, first)};
  model.report(std::move(finding));
}

// If every query that was written has been read, work submitted before that read is no finding.
void drop_uses_of_read_queries(Model& model, const QueryPool& pool, std::vector<PendingUse>& uses) {
  for (const auto& [query, commands] : pool.writes) {
    for (const QueryPool::Command& command : commands) {
      if (command.unread_use(model.progress)) {
        return;
      }
    }
  }
  std::erase_if(uses, [&](const PendingUse& use) {
    const bool is_read = use.submit->site.call < pool.read;
    // The command buffer may still be running, so a replay must still postpone the destroy.
    if (is_read) {
      model.outcome.pending_batches.push_back(use.submit->batch);
    }
    return is_read;
  });
}

}  // namespace

void check_destroy_while_pending(Model& model, const ObservedCall& seen) {
  for (Object* object : model.to_destroy) {
    // A pipeline layout may be destroyed under pending work. The other three have check_leaks.
    if (object->type() == HandleType::VkPipelineLayout || object->is_device_or_instance() ||
        object->type() == HandleType::VkSurfaceKHR) {
      continue;
    }
    std::vector<PendingUse> uses = model.graph.pending_uses(*object);
    if (const QueryPool* pool = object->get<QueryPool>()) {
      drop_uses_of_read_queries(model, *pool, uses);
    }
    report_pending(model, FindingKind::DestroyWhilePending, *object, std::move(uses), seen.site);
  }
}

void check_reset_while_pending(Model& model, const ObservedCall& seen) {
  constexpr std::array kResettable{HandleType::VkCommandBuffer, HandleType::VkCommandPool,
                                   HandleType::VkDescriptorPool, HandleType::VkFence};
  for (const auto& [use, object] : seen.inputs) {
    if (object != nullptr && std::ranges::count(kResettable, use->type) > 0) {
      report_pending(model, FindingKind::ResetWhilePending, *object,
                     model.graph.pending_uses(*object), seen.site);
    }
  }
}

void check_query_reset_while_pending(Model& model, const ObservedCall& seen) {
  const auto& reset = seen.arguments<api::args::vkResetQueryPool>();
  const Object* object = model.graph.find_handle(reset.queryPool);
  QueryPool* pool = object != nullptr ? object->get<QueryPool>() : nullptr;
  if (pool == nullptr) {
    return;
  }
  std::vector<PendingUse> uses;
  pool->for_each_command(reset.firstQuery, reset.queryCount, [&](const QueryPool::Command& each) {
    if (std::optional<PendingUse> use = each.unread_use(model.progress)) {
      uses.push_back(std::move(*use));
    }
  });
  report_pending(model, FindingKind::ResetWhilePending, *object, std::move(uses), seen.site);
}

}  // namespace vkreel::lifetime
