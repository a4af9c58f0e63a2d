#include "replay/history/call_index.h"

namespace vkreel::history {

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

uint64_t count_calls(const trace::Trace& trace, bool (*test)(const api::CommandInfo&)) {
  // A damaged file may claim any count, and the result is only used to reserve memory.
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
    const bool is_only_dispatcher =
        use.location == arguments.value &&
        (info.order == api::Order::Recorded ||
         (use.type == api::HandleType::VkDevice && info.destroyed_field != 0));
    if (!use.output && !is_only_dispatcher) {
      uses_.emplace_back(use.id, static_cast<CallIndex>(call.number));
    }
  }
}

}  // namespace vkreel::history
