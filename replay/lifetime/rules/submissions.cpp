#include "replay/lifetime/model/vuids.h"
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {
namespace {

using api::HandleType;
using codec::id_of;

void pin(Model& model, ObjectId id, PendingUse use) {
  if (Object* object = model.graph.find(id)) {
    model.graph.add_direct_use(*object, std::move(use));
  }
}

// Error if no driver should run the recording; none if there was nothing to report.
std::optional<Severity> check_valid(Model& model, const ObservedCall& seen,
                                    const Recording& recording, const CallSite& executed,
                                    ObjectId primary) {
  const std::optional<Invalidation>& lost =
      recording.invalidation ? recording.invalidation : recording.possible_invalidation;
  if (lost) {
    Invalidation cause = *lost;
    cause.path.executed = executed;
    cause.path.primary = executed.exists() ? primary : 0;
    model.report(FindingKind::SubmitAfterDestroy, valid_commands_vuid(seen.call.command), cause,
                 seen.site, recording.invalidation ? Severity::Error : Severity::Warning);
  }
  const bool has_stale =
      !recording.invalidation && check_late_bindings(model, recording, seen.site);
  if (recording.invalidation || has_stale) {
    model.outcome.invalid_handles.push_back(primary);
    return Severity::Error;
  }
  return lost ? std::optional(Severity::Warning) : std::nullopt;
}

// Makes the recording and its secondaries pending.
void execute(Model& model, const ObservedCall& seen, const std::shared_ptr<Recording>& primary,
             const std::shared_ptr<const Submit>& submit) {
  const bool is_first = !primary->primary_submits;
  if (is_first) {
    primary->primary_submits =
        std::make_shared<PrimarySubmits>(PrimarySubmits{primary->command_buffer});
  }
  PrimarySubmits& run = *primary->primary_submits;
  std::erase_if(run.submits,
                [&](const auto& old) { return old->batch.queue == submit->batch.queue; });
  run.submits.push_back(submit);
  if (run.validated_at == model.graph.stale_descriptors) {
    return;
  }
  const uint64_t walk = ++model.serials;
  std::optional<Severity> verdict;
  std::vector<Recording::Secondary> all{{primary, {}}};
  for (size_t i = 0; i < all.size(); ++i) {
    const auto [recording, executed] = all[i];
    if (std::exchange(recording->visited_in, walk) == walk) {
      continue;
    }
    if (verdict != Severity::Error) {
      verdict = std::max(verdict, check_valid(model, seen, *recording, executed, run.primary));
    }
    if (is_first && recording->state != Recording::State::Retired) {
      recording->add_caller({primary->primary_submits, executed});
    }
    model.graph.note_submitted(recording);
    all.insert(all.end(), recording->secondaries.begin(), recording->secondaries.end());
  }
  const bool settles = !verdict && primary->state == Recording::State::Ended;
  run.validated_at = settles ? std::optional(model.graph.stale_descriptors) : std::nullopt;
}

std::shared_ptr<const Submit> describe(Model& model, const ObservedCall& seen, BatchId point,
                                       ObjectId fence,
                                       std::span<const common::SemaphoreOperation> signals) {
  Submit submit{point, seen.site, seen.dispatcher->id(), fence};
  for (const common::SemaphoreOperation& signal : signals) {
    if (model.progress.is_timeline(id_of(signal.semaphore)) && signal.covers_all_work()) {
      submit.timeline = id_of(signal.semaphore);
      submit.value = signal.value;
    }
  }
  auto shared = std::make_shared<const Submit>(submit);
  model.note_submit(shared);
  return shared;
}

// Which batch names a sparse resource is not kept, so all count as the first one's.
void pin_sparse(Model& model, const ObservedCall& seen,
                const std::shared_ptr<const Submit>& first) {
  for (const auto& [use, object] : seen.inputs) {
    const std::string_view owner = owner_of(*use->field).name;
    if (owner.starts_with("VkSparse")) {
      pin(model, use->id, {first});
    }
  }
  link_sparse(model, seen);
}

}  // namespace

void submit(Model& model, const ObservedCall& seen, const common::Submission& submission) {
  const ObjectId device = seen.dispatcher->device;
  const ObjectId fence = id_of(submission.fence);
  model.lenient_progress.submit(submission, device, seen.site);
  const std::vector<BatchId> points = model.progress.submit(submission, device, seen.site);
  const common::Batch no_batch;
  for (size_t i = 0; i < points.size(); ++i) {
    const common::Batch& batch = i < submission.batches.size() ? submission.batches[i] : no_batch;
    const auto submit = describe(model, seen, points[i], fence, batch.signals);
    for (const auto* operations : {&batch.waits, &batch.signals}) {
      for (const common::SemaphoreOperation& operation : *operations) {
        pin(model, id_of(operation.semaphore), {submit});
      }
    }
    follow_addresses(model, seen, batch, submit);
    for (VkCommandBuffer handle : batch.command_buffers) {
      const Object* buffer = model.graph.find_handle(handle);
      if (const auto recording = buffer != nullptr ? buffer->share<Recording>() : nullptr) {
        execute(model, seen, recording, submit);
      }
    }
    if (i == 0 && seen.command() == api::Command::vkQueueBindSparse) {
      pin_sparse(model, seen, submit);
    }
    if (i + 1 == points.size()) {
      pin(model, fence, {submit});
    }
  }
}

// An acquire is no queue operation, so the statements about pending work do not quite cover it.
void present_or_acquire(Model& model, const ObservedCall& seen, BatchId point) {
  const bool presents = seen.command() == api::Command::vkQueuePresentKHR;
  const auto fence = std::ranges::find(seen.inputs, HandleType::VkFence,
                                       [](const InputHandle& input) { return input.use->type; });
  const auto submit =
      std::make_shared<const Submit>(Submit{point, seen.site, presents ? seen.dispatcher->id() : 0,
                                            fence != seen.inputs.end() ? fence->use->id : 0});
  model.note_submit(submit);
  for (const auto& [use, object] : seen.inputs) {
    if (use->type == HandleType::VkFence ||
        (presents &&
         (use->type == HandleType::VkSemaphore || use->type == HandleType::VkSwapchainKHR))) {
      pin(model, use->id, {submit, presents ? WarningReason::None : WarningReason::Acquire});
    }
  }
}

}  // namespace vkreel::lifetime
