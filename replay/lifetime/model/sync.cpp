// Adds batches, presents and acquires to the model, and gives waits to both QueueProgress views.
#include "replay/lifetime/model/tracking.h"

namespace vkreel::lifetime {
namespace {

using api::HandleType;

std::shared_ptr<const Submit> add_submit(Model& model, const Submit& submit) {
  auto shared = std::make_shared<const Submit>(submit);
  model.outcome.submitted.push_back(submit.batch);
  model.outcome.submits.push_back(submit);
  if (submit.queue != 0 && (submit.fence != 0 || submit.timeline != 0)) {
    model.last_signalling[submit.queue] = shared;
  }
  return shared;
}

// An acquire is not a queue operation, so the VUIDs about pending work do not strictly cover its
// fence. Destroying that fence early is only a warning.
void add_present_or_acquire(Model& model, const ObservedCall& seen, BatchId batch) {
  const bool presents = seen.command() == api::Command::vkQueuePresentKHR;
  const auto fence = std::ranges::find(seen.inputs, HandleType::VkFence,
                                       [](const InputHandle& input) { return input.use->type; });
  const auto submit = add_submit(model, {batch, seen.site, presents ? seen.dispatcher->id() : 0,
                                         fence != seen.inputs.end() ? fence->use->id : 0});
  for (const auto& [use, object] : seen.inputs) {
    if (use->type == HandleType::VkFence ||
        (presents &&
         (use->type == HandleType::VkSemaphore || use->type == HandleType::VkSwapchainKHR))) {
      model.graph.add_direct_use(use->id,
                                 {submit, presents ? WarningReason::None : WarningReason::Acquire});
    }
  }
}

}  // namespace

std::shared_ptr<const Submit> add_batch(Model& model, const ObservedCall& seen,
                                        const common::Batch& batch, BatchId id, ObjectId fence) {
  Submit described{id, seen.site, seen.dispatcher->id(), fence};
  for (const common::SemaphoreOperation& signal : batch.signals) {
    if (model.progress.is_timeline(codec::id_of(signal.semaphore)) && signal.covers_all_work()) {
      described.timeline = codec::id_of(signal.semaphore);
      described.value = signal.value;
    }
  }
  auto submit = add_submit(model, described);
  for (const auto* operations : {&batch.waits, &batch.signals}) {
    for (const common::SemaphoreOperation& operation : *operations) {
      model.graph.add_direct_use(codec::id_of(operation.semaphore), {submit});
    }
  }
  return submit;
}

void track_progress(Model& model, const ObservedCall& seen) {
  const ObjectId device = seen.dispatcher->device;
  model.lenient_progress.observe(seen.call, seen.decoded.value, device);
  if (const auto batch = model.progress.observe(seen.call, seen.decoded.value, device)) {
    add_present_or_acquire(model, seen, *batch);
  }
  model.outcome.finished = model.progress.newly_finished();
}

void forget_sync_objects(Model& model, const ObservedCall& /*seen*/) {
  for (const ObjectId id : model.outcome.destroyed) {
    model.progress.forget(id);
    model.lenient_progress.forget(id);
    model.last_signalling.erase(id);
  }
}

}  // namespace vkreel::lifetime
