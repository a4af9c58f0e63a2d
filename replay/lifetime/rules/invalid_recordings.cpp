// Command buffers that are ended, executed or submitted after an object that they refer to was
// destroyed. The walk that checks a submit's recordings also makes them pending, batch by batch.
#include "replay/lifetime/model/vuids.h"
#include "replay/lifetime/rules/rules.h"

namespace vkreel::lifetime {
namespace {

using codec::id_of;

// Returns Error if no driver should run the recording, and nothing if there is no finding.
std::optional<Severity> check_recording(Model& model, const ObservedCall& seen,
                                        const Recording& recording, const CallSite& executed,
                                        ObjectId primary) {
  std::optional<Invalidation> invalidation =
      recording.invalidation ? recording.invalidation : recording.possible_invalidation;
  if (invalidation) {
    invalidation->path.executed = executed;
    invalidation->path.primary = executed.exists() ? primary : 0;
    model.report(FindingKind::SubmitAfterDestroy, valid_commands_vuid(seen.call.command),
                 *invalidation, seen.site,
                 recording.invalidation ? Severity::Error : Severity::Warning);
  }
  if (recording.invalidation || check_late_bindings(model, recording, seen.site)) {
    model.outcome.invalid_handles.push_back(primary);
    return Severity::Error;
  }
  return invalidation ? std::optional(Severity::Warning) : std::nullopt;
}

// Checks the recording and its secondaries, and makes them pending.
void submit_recording(Model& model, const ObservedCall& seen,
                      const std::shared_ptr<Recording>& primary,
                      const std::shared_ptr<const Submit>& submit) {
  const bool is_first = !primary->primary_submits;
  if (is_first) {
    primary->primary_submits =
        std::make_shared<PrimarySubmits>(PrimarySubmits{primary->command_buffer});
  }
  PrimarySubmits& state = *primary->primary_submits;
  std::erase_if(state.submits,
                [&](const auto& old) { return old->batch.queue == submit->batch.queue; });
  state.submits.push_back(submit);
  if (state.validated_at == model.graph.stale_descriptors) {
    return;
  }
  const uint64_t walk = ++model.serials;
  std::optional<Severity> worst;
  std::vector<Recording::Secondary> all{{primary, {}}};
  for (size_t i = 0; i < all.size(); ++i) {
    const auto [recording, executed] = all[i];
    if (std::exchange(recording->visited_in, walk) == walk) {
      continue;
    }
    if (worst != Severity::Error) {
      worst = std::max(worst, check_recording(model, seen, *recording, executed, state.primary));
    }
    if (is_first && recording->state != Recording::State::Retired) {
      recording->add_caller({primary->primary_submits, executed});
    }
    model.graph.note_submitted(recording);
    all.insert(all.end(), recording->secondaries.begin(), recording->secondaries.end());
  }
  const bool is_valid = !worst && primary->state == Recording::State::Ended;
  state.validated_at = is_valid ? std::optional(model.graph.stale_descriptors) : std::nullopt;
}

}  // namespace

void check_ended_recording(Model& model, const ObservedCall& seen) {
  if (const std::optional<Invalidation>& invalidation = seen.recording()->invalidation) {
    model.outcome.is_unsafe = true;
    model.report(FindingKind::UseAfterDestroy, valid_commands_vuid(seen.call.command),
                 *invalidation, seen.site);
  }
}

void check_secondaries(Model& model, const ObservedCall& seen) {
  for (const auto& [use, object] : seen.inputs_after_dispatcher()) {
    const Recording* secondary = object != nullptr ? object->get<Recording>() : nullptr;
    if (secondary != nullptr && secondary->can_be_executed() && secondary->invalidation) {
      model.outcome.is_unsafe = true;
      model.report(FindingKind::SubmitAfterDestroy, valid_commands_vuid(seen.call.command),
                   *secondary->invalidation, seen.site);
    }
  }
}

void check_submit(Model& model, const ObservedCall& seen) {
  const auto submission = common::submission_of(seen.call.command, seen.decoded.value);
  if (!submission) {
    return;
  }
  const ObjectId device = seen.dispatcher->device;
  model.lenient_progress.submit(*submission, device, seen.site);
  const std::vector<BatchId> ids = model.progress.submit(*submission, device, seen.site);
  const common::Batch no_batch;
  for (size_t i = 0; i < ids.size(); ++i) {
    const common::Batch& batch = i < submission->batches.size() ? submission->batches[i] : no_batch;
    const auto submit = add_batch(model, seen, batch, ids[i], id_of(submission->fence));
    // A top-level structure may keep the address of a bottom-level one that no ray ever reaches.
    for (const Invalidation& dangling : follow_addresses(model, seen, batch, submit)) {
      model.report(FindingKind::SubmitAfterDestroy, "", dangling, seen.site, Severity::Warning);
    }
    for (VkCommandBuffer handle : batch.command_buffers) {
      const Object* command_buffer = model.graph.find_handle(handle);
      if (command_buffer != nullptr && command_buffer->get<Recording>() != nullptr) {
        submit_recording(model, seen, command_buffer->share<Recording>(), submit);
      }
    }
    if (i == 0 && seen.command() == api::Command::vkQueueBindSparse) {
      bind_sparse_memory(model, seen, submit);
    }
    if (i + 1 == ids.size()) {
      model.graph.add_direct_use(submit->fence, {submit});
    }
  }
}

}  // namespace vkreel::lifetime
