#include "replay/sync/events.h"

#include "replay/sync/stalls.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
namespace args = api::args;

// Attached to an event, since the driver may reuse its handle.
struct TrackedEvent {
  ~TrackedEvent() {
    device.events.forget(handle);
    device.scheduler.forget(api::handle_value(handle), api::HandleType::VkEvent);
  }

  Device& device;
  VkEvent handle;
};

// Attached to an event: what the program last gave it, or saw.
struct LastStatus {
  bool is_set = false;
};

template <typename Arguments>
bool& was_last_set(const ReplayCall& call) {
  ReplayObject& event = call.object_of(call.arguments<Arguments>().event);
  return event.attachments.get<LastStatus>().is_set;
}

void note_events(const ReplayCall& call, void (EventTracker::*note)(VkEvent)) {
  for (const codec::HandleUse& use : call.decoded.handles) {
    if (use.type == api::HandleType::VkEvent) {
      (call.device->events.*note)(api::load<VkEvent>(use.location));
    }
  }
}

}  // namespace

void allow_host_set(const ReplayCall& call) {
  edit(call.arguments<args::vkCreateEvent>().pCreateInfo).flags &=
      ~VkEventCreateFlags{VK_EVENT_CREATE_DEVICE_ONLY_BIT};
}

void track_event(const ReplayCall& call) {
  const VkEvent& event = edit(call.arguments<args::vkCreateEvent>().pEvent);
  call.attach<TrackedEvent>(event, *call.device, event);
}

void note_event_setter(const ReplayCall& call) { note_events(call, &EventTracker::note_setter); }

void note_event_waits(const ReplayCall& call) { note_events(call, &EventTracker::note_wait); }

void schedule_by_events(const ReplayCall& call) {
  call.device->scheduler.observe_events(call.command(), call.decoded.value);
}

void note_event_status(const ReplayCall& call) {
  if (call.command() == vkSetEvent) {
    was_last_set<args::vkSetEvent>(call) = true;
  } else {
    was_last_set<args::vkResetEvent>(call) = false;
  }
}

void get_event_status(const ReplayCall& call) {
  // An event that the program has seen reset all along may be set here already, if this GPU is
  // faster. Waiting for it to be reset would never end.
  const bool is_set = call.recorded.status() == VK_EVENT_SET;
  if (std::exchange(was_last_set<args::vkGetEventStatus>(call), is_set) || is_set) {
    poll_until(call, call.recorded.status());
  } else {
    call.invoke();
  }
}

void restore_event(ReplayObject& event, bool is_set) {
  Device& device = *event.device;
  auto* const handle = api::make_handle<VkEvent>(event.handle);
  gpu::require(is_set ? device.call<vkSetEvent>(handle) : device.call<vkResetEvent>(handle),
               "setting an event");
  event.attachments.get<LastStatus>().is_set = is_set;
  device.scheduler.set_event(handle, is_set);
  if (is_set) {
    device.events.note_setter(handle);
  }
}

}  // namespace vkreel::replay
