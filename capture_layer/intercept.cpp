// The order of a trace is the order in which threads take sequence numbers. A call whose effect
// others can see before it returns (a destroy, a submit, a signal) takes its number before the
// driver sees it. Any other takes it afterwards, so it follows whatever it waited for or reused.
#include "capture_layer/intercept.h"

#include "base/blocked_signals.h"
#include "capture_layer/facts.h"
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

// A call with an invalid handle will be a finding, so its stack is always worth the time.
StackId stack_of(const Call& call) {
  Session& session = call.thread.session;
  return (call.info.has_stack || call.names_invalid_handle) && session.settings().stacks
             ? session.code().current_stack(call.thread.stacks, call.thread.stream)
             : 0;
}

void write_invalid_call(const Call& call, Bytes arguments) {
  call.thread.stream.write_call(
      call.command,
      {.result = call.result(), .stack = stack_of(call), .flags = CallHeader::kReturned},
      arguments);
}

// With a null or destroyed device there is no driver to pass the call to, but the trace shows it.
void record_undispatchable(Call& call) {
  if_recording(call.thread.session, [&] {
    const Bytes arguments = call.encode(Outputs::NotYet);
    call.names_invalid_handle = true;
    write_invalid_call(call, arguments);
  });
}

void record_command(Call& call) {
  trace::Stream& stream = call.thread.stream;
  stream.enter(call.command);
  if_tracking(call.thread.session, [&] {
    const Bytes arguments = call.encode(Outputs::NotYet);
    CommandBuffer* buffer =
        call.details<api::HandleType::VkCommandBuffer>(api::load<VkCommandBuffer>(call.raw));
    // Two threads' vkCmd* calls have no order, so the first after a command buffer changes threads
    // takes a sequence number.
    const bool takes_over =
        buffer != nullptr && std::exchange(buffer->last_thread, stream.thread()) != stream.thread();
    if_recording(call.thread.session, [&] {
      call.names_invalid_handle ? write_invalid_call(call, arguments)
                                : stream.write_recorded_call(call.command, arguments, takes_over);
    });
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

// Any call that takes a sequence number. Encoding is a part of tracking, as it creates and retires
// the objects.
class OrderedCall {
 public:
  explicit OrderedCall(Call& call)
      : call_(call),
        session_(call.thread.session),
        stream_(call.thread.stream),
        timed_(call.info.order != api::Order::Recorded) {}

  void run() {
    stream_.enter(call_.command);
    if_tracking(session_, [this] { track_entry(); });
    if_recording(session_, [this] { record_entry(); });
    pass_down_with_additions(session_, call_);
    canaries_.zero_unwritten();
    if_tracking(session_, [this] {
      header_.duration = timed_ ? session_.now() - header_.begin : 0;
      arguments_ = !on_entry() || has_item_failures()
                       ? call_.encode(codec::outputs_after(call_.info, call_.raw))
                       : Bytes();
      if_recording(session_, [this] { record_return(); });
      track_after(call_);
    });
    if (frame_ != 0 && frame_ == session_.settings().last_frame) {
      stream_.leave();
      session_.end_program();
    }
  }

 private:
  bool on_entry() const { return call_.info.order == api::Order::OnEntry; }

  void track_entry() {
    track_before(call_);
    if (on_entry() || call_.info.order == api::Order::Blocking) {
      arguments_ = call_.encode(Outputs::NotYet);
    }
    if (call_.info.has_outputs) {
      canaries_.mark(call_.info, call_.raw);
    }
  }

  void record_entry() {
    header_.stack = stack_of(call_);
    if (timed_) {
      header_.flags = CallHeader::kTimed;
      header_.begin = session_.now();
      stream_.time_entered(header_.begin);
    }
    if (call_.command == vkQueuePresentKHR) {
      header_.flags |= CallHeader::kEndsFrame;
      frame_ = session_.screenshots().write_present(call_, header_, arguments_);
      session_.screenshots().before_present(call_, frame_);
    } else if (on_entry()) {
      stream_.write_call(call_.command, header_, arguments_);
    } else {
      stream_.describe_entered(arguments_);
    }
  }

  void record_return() {
    header_.result = call_.result();
    if (on_entry()) {
      stream_.write_return({header_.duration, header_.result}, arguments_);
    } else {
      header_.flags |= CallHeader::kReturned;
      header_.stack = header_.stack != 0 ? header_.stack : stack_of(call_);
      stream_.write_call(call_.command, header_, arguments_);
      write_device_facts(call_);
    }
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
  Bytes arguments_;
  FrameNumber frame_ = 0;
  OutputCanaries canaries_{call_.thread.canaries};
};

}  // namespace

void intercept(api::Command command, void* arguments) {
  // See wine/thread_termination.cpp.
  const BlockedSignals termination(SIGQUIT, wine::teb_address() != 0);
  if (command == vkCreateInstance) {
    Session::begin(api::as<api::args::vkCreateInstance>(arguments).pCreateInfo);
  }
  Dispatch* dispatch =
      command != vkCreateInstance ? find_dispatch(api::load<const void*>(arguments)) : nullptr;
  const bool is_undispatchable = dispatch == nullptr && command != vkCreateInstance;
  if (const api::CommandInfo& info = api::describe(command);
      is_undispatchable && info.returns_status()) {
    api::store(api::address_of(*info.result, arguments), VK_ERROR_VALIDATION_FAILED);
  }
  ThreadState* thread = Session::this_thread();
  // A call made from within another is the work of a driver or a layer, not of the program.
  if (thread == nullptr || thread->in_call) {
    if (Session* session = thread == nullptr ? Session::current() : nullptr;
        session && !is_undispatchable) {
      // Tracking has failed. Later calls must still match what the layer added to earlier ones.
      codec::Arena scratch;
      pass_down_with_additions(*session, {dispatch, command, arguments, scratch});
    } else if (!is_undispatchable) {
      pass_down(dispatch, command, arguments);
    }
    return;
  }
  thread->in_call = true;
  Call call(*thread, dispatch, command, arguments);
  if (is_undispatchable) {
    record_undispatchable(call);
  } else if (is_simple_recorded(call.info)) {
    record_command(call);
  } else {
    OrderedCall(call).run();
  }
  end_call(*thread);
}

}  // namespace vkreel::layer
