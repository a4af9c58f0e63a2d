#include "replay/history/history_builder.h"

#include <ranges>

#include "replay/history/call_index.h"

namespace vkreel::history {

HistoryBuilder::HistoryBuilder(const trace::Trace& trace, lifetime::FindingLog::Filter keep,
                               History& history)
    : history_(history), checker_(trace, std::move(keep)) {
  history.objects.reserve(
      count_calls(trace, [](const api::CommandInfo& info) { return info.has_outputs; }));
}

void HistoryBuilder::observe(const trace::Call& call, const codec::Decoded& arguments) {
  const lifetime::CallOutcome& outcome = checker_.observe(call, arguments);
  labels_.observe(call, arguments);
  for (const auto& [finding, object, at, queue, thread] : outcome.occurrences) {
    history_.occurrences.push_back({static_cast<CallIndex>(at), static_cast<uint32_t>(finding),
                                    object, thread != 0 ? thread : call.thread, queue});
  }
  if (call.info().order != api::Order::Recorded) {
    note_changes(outcome, call, arguments);
  }
}

trace::ReadAhead::OnUpload HistoryBuilder::on_upload() {
  if (!checker_.follows_addresses()) {
    return {};
  }
  return [this](const fb::HostWrite& write) { checker_.observe(write); };
}

void HistoryBuilder::note_changes(const lifetime::CallOutcome& outcome, const trace::Call& call,
                                  const codec::Decoded& arguments) {
  const auto now = static_cast<CallIndex>(call.number);
  for (const lifetime::Object* object : outcome.created) {
    add_object(*object, call, arguments);
  }
  for (const auto& link : checker_.new_links()) {
    // A device's links to the objects whose address was queried are not real dependencies.
    if (const ObjectLifetime* dependent = find(link.first);
        dependent != nullptr && dependent->type != api::HandleType::VkDevice) {
      history_.links_.push_back(link);
    }
  }
  destroy_objects(outcome, now);
  if (outcome.renamed != nullptr) {
    rename(*outcome.renamed);
  }
  if (!outcome.submits.empty()) {
    add_submissions(outcome.submits, call, arguments);
  }
  for (const lifetime::BatchId batch : outcome.finished) {
    finish_up_to(batch, now);
  }
}

ObjectLifetime* HistoryBuilder::find(ObjectId id) {
  const uint32_t position = history_.positions_[id];
  return position != 0 ? &history_.objects[position - 1] : nullptr;
}

void HistoryBuilder::add_object(const lifetime::Object& object, const trace::Call& call,
                                const codec::Decoded& arguments) {
  if (find(object.id()) != nullptr) {
    return;
  }
  const auto now = static_cast<CallIndex>(call.number);
  history_.objects.push_back({.handle = object.handle,
                              .id = object.id(),
                              .parent = object.parent,
                              .created = now,
                              .allocator = object.allocator,
                              .type = object.type()});
  history_.positions_.insert(object.id(), static_cast<uint32_t>(history_.objects.size()));
  if (call.command == api::Command::vkAllocateMemory) {
    for (const VkMemoryAllocateInfo& info :
         api::items(api::as<api::args::vkAllocateMemory>(arguments.value).pAllocateInfo, 1)) {
      allocation_sizes_[object.id()] = info.allocationSize;
      history_.memory.set(now, history_.memory.last() + info.allocationSize);
    }
  }
}

void HistoryBuilder::destroy_objects(const lifetime::CallOutcome& outcome, CallIndex now) {
  for (const ObjectId id : outcome.leaked) {
    if (ObjectLifetime* entry = find(id)) {
      entry->is_leaked = true;
    }
  }
  // In reverse, parents come first. The children of a leaked object count as leaked too.
  for (const ObjectId id : std::views::reverse(outcome.destroyed)) {
    ObjectLifetime* entry = find(id);
    if (entry == nullptr || entry->destroyed != kNever || entry->created == now) {
      continue;
    }
    // A swapchain that outlived its surface may still be destroyed later.
    const ObjectLifetime* parent = outcome.leaked.empty() ? nullptr : find(entry->parent);
    entry->is_leaked =
        !outcome.leaked.empty() && (entry->is_leaked || (parent != nullptr && parent->is_leaked));
    if (entry->is_leaked) {
      continue;
    }
    entry->destroyed = now;
    if (entry->type == api::HandleType::VkCommandBuffer) {
      labels_.forget(id);
    } else if (entry->type == api::HandleType::VkDeviceMemory) {
      const auto size = allocation_sizes_.extract(id);
      history_.memory.set(now, history_.memory.last() - (size ? size.mapped() : 0));
    }
  }
}

void HistoryBuilder::rename(const lifetime::Object& object) {
  if (ObjectLifetime* entry = find(object.id())) {
    if (entry->name == 0) {
      entry->name = static_cast<uint32_t>(history_.texts.size());
      history_.texts.emplace_back();
    }
    history_.texts[entry->name] = object.named.name;
  }
}

void HistoryBuilder::add_submissions(std::span<const lifetime::Submit> submits,
                                     const trace::Call& call, const codec::Decoded& arguments) {
  const std::vector<std::string> labels = labels_.take(submits[0].queue, call, arguments);
  for (size_t i = 0; i < submits.size(); ++i) {
    const lifetime::Submit& submit = submits[i];
    const std::string& text = labels[std::min(i, labels.size() - 1)];
    const auto [known, is_new] =
        label_texts_.try_emplace(text, static_cast<uint32_t>(history_.texts.size()));
    if (is_new) {
      history_.texts.push_back(text);
    }
    pending_[submit.batch.queue].push_back(static_cast<uint32_t>(history_.submissions.size()));
    history_.submissions.push_back({.submitted = static_cast<CallIndex>(call.number),
                                    .batch = submit.batch,
                                    .queue = submit.queue,
                                    .fence = submit.fence,
                                    .timeline = submit.timeline,
                                    .labels = known->second,
                                    .value = submit.value,
                                    .command = call.command});
  }
}

void HistoryBuilder::finish_up_to(lifetime::BatchId batch, CallIndex now) {
  for (std::deque<uint32_t>& pending = pending_[batch.queue];
       !pending.empty() && history_.submissions[pending.front()].batch.number <= batch.number;
       pending.pop_front()) {
    history_.submissions[pending.front()].finished = now;
  }
}

}  // namespace vkreel::history
