// The order of a trace is the order in which threads take sequence numbers. A call whose effect
// others can see before it returns (a destroy, a submit, a signal) takes its number before the
// driver sees it. Any other takes it afterwards, so it follows whatever it waited for or reused.
#include "capture_layer/intercept.h"

#include "base/blocked_signals.h"
#include "capture_layer/attachments.h"
#include "capture_layer/capture_replay_addresses.h"
#include "capture_layer/facts.h"
#include "capture_layer/memory/command_effects.h"
#include "capture_layer/pass_down.h"
#include "capture_layer/session.h"
#include "capture_layer/tracking.h"
#include "capture_layer/wine/process.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
using codec::Outputs;
using trace::CallHeader;

bool is_simple_recorded(const api::CommandInfo& info) {
  return info.order == api::Order::Recorded && info.result == nullptr && !info.has_outputs;
}

// A call that will be a finding is worth the time.
StackId stack_of(const Call& call) {
  Session& session = call.thread.session;
  return (call.info.has_stack || call.names_invalid_handle) && session.settings().stacks
             ? session.code().current_stack(call.thread.stacks, call.thread.stream)
             : 0;
}

// With a null or destroyed device there is no driver to pass the call to, but the trace shows it.
void record_undispatchable(Call& call) {
  guard(call.thread, [&] {
    const Bytes arguments = call.encode(Outputs::NotYet);
    call.names_invalid_handle = true;
    CallHeader header;
    header.flags = CallHeader::kReturned;
    header.result = call.result();
    header.stack = stack_of(call);
    call.thread.stream.write_call(call.command, header, arguments);
  });
}

void record_command(Call& call) {
  trace::Stream& stream = call.thread.stream;
  stream.enter(call.command);
  guard(call.thread, [&] {
    const Bytes arguments = call.encode(Outputs::NotYet);
    CommandBuffer* buffer =
        call.details<api::HandleType::VkCommandBuffer>(api::load<VkCommandBuffer>(call.raw));
    // Two threads' vkCmd* calls have no order, so one that takes over a command buffer needs one.
    const bool takes_over =
        buffer != nullptr && std::exchange(buffer->last_thread, stream.thread()) != stream.thread();
    if (call.names_invalid_handle) {
      CallHeader header;
      header.flags = CallHeader::kReturned;
      header.stack = stack_of(call);
      stream.write_call(call.command, header, arguments);
    } else {
      stream.write_recorded_call(call.command, arguments, takes_over);
    }
    if (buffer != nullptr) {
      track_effects(call, *buffer);
      track_attachments(call, *buffer);
    }
  });
  pass_down(call.dispatch, call.command, call.raw);
}

void pass_down_with_additions(Session& session, const DriverCall& call) {
  if (!session.screenshots().pass_down_with_copy_usage(call) &&
      !pass_down_with_capture_replay(call)) {
    pass_down(call.dispatch, call.command, call.raw);
  }
}

class OrderedCall {
 public:
  explicit OrderedCall(Call& call)
      : call_(call),
        session_(call.thread.session),
        stream_(call.thread.stream),
        timed_(call.info.order != api::Order::Recorded) {}

  void run() {
    stream_.enter(call_.command);
    guard(call_.thread, [this] { before(); });
    if (call_.command == vkQueuePresentKHR) {
      guard(call_.thread, [this] { session_.screenshots().before_present(call_, frame_); });
    }
    pass_down_with_additions(
        session_, {call_.dispatch, call_.command, call_.raw, call_.thread.scratch, &call_.thread});
    marks_.zero_unwritten();
    guard(call_.thread, [this] { after(); });
    if (frame_ != 0 && frame_ == session_.settings().last_frame) {
      stream_.leave();
      session_.end_program();
    }
  }

 private:
  bool on_entry() const { return call_.info.order == api::Order::OnEntry; }

  void before() {
    track_before(call_);
    const bool encodes = on_entry() || call_.info.order == api::Order::Blocking;
    const Bytes arguments = encodes ? call_.encode(Outputs::NotYet) : Bytes();
    header_.stack = stack_of(call_);
    if (call_.info.has_outputs) {
      marks_.mark(call_.info, call_.raw);
    }
    if (timed_) {
      header_.flags = CallHeader::kTimed;
      header_.begin = session_.now();
      stream_.time_entered(header_.begin);
    }
    if (call_.command == vkQueuePresentKHR) {
      header_.flags |= CallHeader::kEndsFrame;
      frame_ = session_.screenshots().write_present(call_, header_, arguments);
    } else if (on_entry()) {
      stream_.write_call(call_.command, header_, arguments);
    } else {
      stream_.describe_entered(arguments);
    }
  }

  void after() {
    header_.duration = timed_ ? session_.now() - header_.begin : 0;
    header_.result = call_.result();
    const Outputs outputs = codec::outputs_after(call_.info, call_.raw);
    if (on_entry()) {
      stream_.write_return({header_.duration, header_.result},
                           has_item_failures() ? call_.encode(outputs) : Bytes());
    } else {
      header_.flags |= CallHeader::kReturned;
      const Bytes arguments = call_.encode(outputs);
      header_.stack = header_.stack != 0 ? header_.stack : stack_of(call_);
      stream_.write_call(call_.command, header_, arguments);
      write_device_facts(call_);
    }
    track_after(call_);
  }

  // Of the calls that are written on entry, only a present has an output.
  bool has_item_failures() const {
    if (call_.command != vkQueuePresentKHR) {
      return false;
    }
    const VkPresentInfoKHR& info = *call_.arguments<api::args::vkQueuePresentKHR>().pPresentInfo;
    return std::ranges::any_of(api::items(info.pResults, info.swapchainCount),
                               [](VkResult result) { return result != VK_SUCCESS; });
  }

  Call& call_;
  Session& session_;
  trace::Stream& stream_;
  bool timed_;
  CallHeader header_;
  FrameNumber frame_ = 0;
  OutputCanaries marks_{call_.thread.marked_words};
};

}  // namespace

void intercept(api::Command command, void* arguments) {
  const BlockedSignals ending(SIGQUIT, wine::thread_block() != 0);  // See wine/thread_ending.cpp.
  if (command == vkCreateInstance) {
    Session::begin(api::as<api::args::vkCreateInstance>(arguments).pCreateInfo);
  }
  Dispatch* scope =
      command != vkCreateInstance ? find_dispatch(api::load<const void*>(arguments)) : nullptr;
  const bool is_stray = scope == nullptr && command != vkCreateInstance;
  if (const api::CommandInfo& info = api::describe(command); is_stray && info.returns_status()) {
    api::store(api::address_of(*info.result, arguments), VK_ERROR_VALIDATION_FAILED);
  }
  ThreadState* thread = Session::this_thread();
  // A call made from within another is the work of a driver or a layer, not of the program.
  if (thread == nullptr || thread->in_call) {
    if (Session* stopped = thread == nullptr ? Session::current() : nullptr; stopped && !is_stray) {
      // What was added to earlier calls must still be matched, or the program would be invalid.
      codec::Arena scratch;
      pass_down_with_additions(*stopped, {scope, command, arguments, scratch, nullptr});
    } else if (!is_stray) {
      pass_down(scope, command, arguments);
    }
    return;
  }
  thread->in_call = true;
  Call call(*thread, scope, command, arguments);
  if (is_stray) {
    record_undispatchable(call);
  } else if (is_simple_recorded(call.info)) {
    record_command(call);
  } else {
    OrderedCall(call).run();
  }
  end_call(*thread);
}

}  // namespace vkreel::layer
