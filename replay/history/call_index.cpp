#include "replay/history/call_index.h"

namespace vkreel::history {
namespace {

Activity classify(const api::CommandInfo& info) {
  const std::string_view name = api::describe(info.canonical).name;
  if (name.starts_with("vkWait") || name.ends_with("WaitIdle") ||
      name.starts_with("vkAcquireNextImage") || name == "vkGetFenceStatus" ||
      name == "vkGetSemaphoreCounterValue" || name == "vkGetQueryPoolResults") {
    return Activity::Wait;
  }
  if (name.starts_with("vkQueueSubmit") || name == "vkQueueBindSparse" ||
      name == "vkQueuePresentKHR") {
    return Activity::Submit;
  }
  return info.destroys() ? Activity::Destroy : info.creates ? Activity::Create : Activity::Other;
}

}  // namespace

Activity activity_of(api::Command command) {
  static const auto table = [] {
    std::array<Activity, api::kCommandCount> activities{};
    std::ranges::transform(api::commands, activities.begin(), classify);
    return activities;
  }();
  return table[static_cast<size_t>(command)];
}

uint64_t count_calls(const trace::Trace& trace, bool (*test)(const api::CommandInfo&)) {
  // The counts are the file's word, and only serve to reserve room.
  constexpr uint64_t kMostTrusted = uint64_t{1} << 24U;
  uint64_t count = 0;
  for (size_t i = 0; i < api::kCommandCount; ++i) {
    count += test(api::commands[i]) ? trace.totals().commands[i] : 0;
  }
  return std::min(count, kMostTrusted);
}

CallIndexer::CallIndexer(const trace::Trace& trace, Clock& clock,
                         std::map<ThreadId, ThreadCalls>& threads)
    : clock_(clock), threads_(threads) {
  clock.reserve(count_calls(
      trace, [](const api::CommandInfo& info) { return info.order != api::Order::Recorded; }));
}

void CallIndexer::operator()(const trace::Call& call, const codec::Decoded* arguments) {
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

void CallIndexer::add_timed(const trace::Call& call) {
  ThreadCalls& thread = threads_[call.thread];
  thread.by_activity[static_cast<size_t>(activity_of(call.command))].push_back(
      static_cast<uint32_t>(clock_.timed().size()));
  thread.busy_until = clock_.add_timed(call, thread.busy_until).end;
}

void CallIndexer::add_uses(const trace::Call& call, const codec::Decoded& arguments) {
  const api::CommandInfo& info = call.info();
  for (const codec::HandleUse& use : arguments.handles) {
    const bool merely_dispatches =
        use.location == arguments.value &&
        (info.order == api::Order::Recorded ||
         (use.type == api::HandleType::VkDevice && info.destroyed_field != 0));
    if (!use.output && !merely_dispatches) {
      uses_.emplace_back(use.id, static_cast<CallIndex>(call.number));
    }
  }
}

}  // namespace vkreel::history
