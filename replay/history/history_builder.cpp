// Reads a trace into a History.
#include <malloc.h>

#include <deque>
#include <future>
#include <ranges>

#include "replay/history/debug_labels.h"
#include "replay/history/history.h"
#include "replay/lifetime/checker.h"
#include "trace_format/container/read_ahead.h"

namespace vkreel::history {
namespace {

Activity activity_of(api::Command command) {
  using enum api::Command;
  const api::CommandInfo& info = api::describe(command);
  const bool polls = info.canonical == vkGetFenceStatus ||
                     info.canonical == vkGetQueryPoolResults ||
                     info.canonical == vkGetSemaphoreCounterValue;
  switch (info.command_class) {
    case api::CommandClass::AcquireImage:
    case api::CommandClass::Wait: return Activity::Wait;
    case api::CommandClass::Present:
    case api::CommandClass::Submit: return Activity::Submit;
    default:
      return polls             ? Activity::Wait
             : info.destroys() ? Activity::Destroy
             : info.creates    ? Activity::Create
                               : Activity::Other;
  }
}

// About how many calls the trace has of the commands that pass the test.
uint64_t count_calls(const trace::Trace& trace, bool (*test)(const api::CommandInfo&)) {
  // A damaged file may claim any count, and the result is only used to reserve memory.
  constexpr uint64_t kMostTrusted = uint64_t{1} << 24U;
  uint64_t count = 0;
  for (size_t i = 0; i < api::kCommandCount; ++i) {
    count += test(api::commands[i]) ? trace.totals().commands[i] : 0;
  }
  return std::min(count, kMostTrusted);
}

// The part of a history that needs no checker: times, threads, and which call names which object.
// It runs on the thread that reads ahead.
class CallIndexer {
 public:
  CallIndexer(Clock& clock, std::map<ThreadId, ThreadCalls>& threads)
      : clock_(clock), threads_(threads) {}

  void operator()(const trace::Call& call, const codec::Decoded* arguments) {
    if (call.number <= clock_.calls()) {
      throw Error("the trace is damaged: call " + std::to_string(call.number) + " follows call " +
                  std::to_string(clock_.calls()));
    }
    if (call.timed) {
      add_timed(call);
    } else {
      clock_.add(call);
    }
    if (arguments != nullptr) {
      add_uses(call, *arguments);
    }
  }

  // Each object with a call that names it, in the order of the calls. Pairs may repeat.
  const std::deque<std::pair<ObjectId, CallIndex>>& uses() const { return uses_; }

 private:
  void add_timed(const trace::Call& call) {
    ThreadCalls& thread = threads_[call.thread];
    thread.by_activity[static_cast<size_t>(activity_of(call.command))].push_back(
        static_cast<uint32_t>(clock_.timed().size()));
    thread.busy_until = clock_.add_timed(call, thread.busy_until).end;
  }

  void add_uses(const trace::Call& call, const codec::Decoded& arguments) {
    const api::CommandInfo& info = call.info();
    for (const codec::HandleUse& use : arguments.handles) {
      const bool is_only_dispatcher =
          use.location == arguments.value &&
          (info.order == api::Order::Recorded ||
           (use.type == api::HandleType::VkDevice && info.destroyed_field != 0));
      if (!use.output && !is_only_dispatcher) {
        uses_.emplace_back(use.id, static_cast<CallIndex>(call.number));
      }
    }
  }

  Clock& clock_;
  std::map<ThreadId, ThreadCalls>& threads_;
  std::deque<std::pair<ObjectId, CallIndex>> uses_;
};

}  // namespace

// Writes what each call changed, as the checker saw it, into a history.
class HistoryBuilder {
 public:
  HistoryBuilder(lifetime::Checker& checker, History& history)
      : history_(history), checker_(checker) {}

  void observe(const trace::Call& call, const codec::Decoded& arguments) {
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

 private:
  void note_changes(const lifetime::CallOutcome& outcome, const trace::Call& call,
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

  ObjectLifetime* find(ObjectId id) {
    const uint32_t position = history_.positions_[id];
    return position != 0 ? &history_.objects[position - 1] : nullptr;
  }

  void add_object(const lifetime::Object& object, const trace::Call& call,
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

  void destroy_objects(const lifetime::CallOutcome& outcome, CallIndex now) {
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

  void rename(const lifetime::Object& object) {
    if (ObjectLifetime* entry = find(object.id())) {
      if (entry->name == 0) {
        entry->name = static_cast<uint32_t>(history_.texts.size());
        history_.texts.emplace_back();
      }
      history_.texts[entry->name] = object.named.name;
    }
  }

  void add_submissions(std::span<const lifetime::Submit> submits, const trace::Call& call,
                       const codec::Decoded& arguments) {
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

  void finish_up_to(lifetime::BatchId batch, CallIndex now) {
    for (std::deque<uint32_t>& pending = pending_[batch.queue];
         !pending.empty() && history_.submissions[pending.front()].batch.number <= batch.number;
         pending.pop_front()) {
      history_.submissions[pending.front()].finished = now;
    }
  }

  History& history_;
  lifetime::Checker& checker_;
  DebugLabels labels_;
  std::unordered_map<std::string, uint32_t> label_texts_;
  std::unordered_map<ObjectId, uint64_t> allocation_sizes_;
  std::map<lifetime::QueueKey, std::deque<uint32_t>> pending_;
};

History::History(const trace::Trace& trace, const Options& options) {
  clock.start_at(trace.totals().first_frame);
  clock.reserve(count_calls(
      trace, [](const api::CommandInfo& info) { return info.order != api::Order::Recorded; }));
  objects.reserve(
      count_calls(trace, [](const api::CommandInfo& info) { return info.has_outputs; }));
  CallIndexer indexer(clock, threads);
  {
    lifetime::Checker checker(trace, options.keep);
    HistoryBuilder builder(checker, *this);
    trace::ReadAhead::OnUpload on_upload;
    if (checker.follows_addresses()) {
      on_upload = [&](const fb::HostWrite& write) { checker.observe(write); };
    }
    ending =
        trace::ReadAhead(trace, std::ref(indexer), options.last_call, options.stop, on_upload)
            .for_each(std::bind_front(&HistoryBuilder::observe, &builder), options.on_progress);
    findings = checker.findings();
  }
  // Returns the checker's many small blocks to the system, before the large vectors are allocated.
  malloc_trim(0);
  auto laying_out = std::async(std::launch::async, [this] { groups(Grouping::Type); });
  clock.finish(trace.totals().frames);
  memory.finish();
  lay_out_queues();
  std::ranges::sort(occurrences, {}, [](const FindingOccurrence& each) {
    return std::tuple(each.call, each.finding, each.object);
  });
  uses_ = Buckets<CallIndex>(objects.size(), [&](auto add) {
    std::vector<CallIndex> last_use(objects.size() + 1);
    for (const auto& [id, call] : indexer.uses()) {
      if (const uint32_t position = positions_[id];
          position != 0 && std::exchange(last_use[position], call) != call) {
        add(position - 1, call);
      }
    }
  });
  laying_out.get();
}

}  // namespace vkreel::history
