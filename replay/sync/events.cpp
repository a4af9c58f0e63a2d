#include "replay/sync/events.h"

#include "replay/sync/stalls.h"

namespace vkreel::replay {
namespace {

// Attached to an event.
struct EventState {
  bool is_set = false;      // What the program last gave it, or saw.
  bool has_setter = false;  // A call or a command has set it.
};

bool& was_last_set(const ReplayCall& call, const VkEvent& event) {
  return call.object_of(event).attachments.get<EventState>().is_set;
}

void note_setter(ReplayObject& event, Device& device) {
  event.attachments.get<EventState>().has_setter = true;
  device.orphan_events.erase(api::make_handle<VkEvent>(event.handle));
}

void note_wait(ReplayObject& event, Device& device) {
  device.awaited_events.insert(api::make_handle<VkEvent>(event.handle));
  if (!event.attachments.get<EventState>().has_setter) {
    device.orphan_events.insert(api::make_handle<VkEvent>(event.handle));
  }
}

void note_events(const ReplayCall& call, void (*note)(ReplayObject&, Device&)) {
  for (const codec::HandleUse& use : call.decoded.handles) {
    if (auto* event =
            use.type == api::HandleType::VkEvent ? call.state.objects.find(use) : nullptr) {
      note(*event, *call.device);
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
  // The driver may reuse its handle.
  call.object_of(event).attachments.on_release([&device = *call.device, event] {
    device.awaited_events.erase(event);
    device.orphan_events.erase(event);
    device.scheduler.forget(api::handle_value(event), api::HandleType::VkEvent);
  });
}

void note_event_setter(const ReplayCall& call) { note_events(call, note_setter); }

void note_event_waits(const ReplayCall& call) { note_events(call, note_wait); }

void schedule_by_events(const ReplayCall& call) {
  call.device->scheduler.observe_events(call.command(), call.decoded.value);
}

void note_event_status(const ReplayCall& call) {
  call.visit<args::vkSetEvent, args::vkResetEvent>(
      [&](const auto& change) { was_last_set(call, change.event) = call.command() == vkSetEvent; });
}

void get_event_status(const ReplayCall& call) {
  // An event that the program has seen reset all along may be set here already, if this GPU is
  // faster. Waiting for it to be reset would never end.
  const bool is_set = call.recorded.status() == VK_EVENT_SET;
  const VkEvent& event = call.arguments<args::vkGetEventStatus>().event;
  if (std::exchange(was_last_set(call, event), is_set) || is_set) {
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
  event.attachments.get<EventState>().is_set = is_set;
  device.scheduler.set_event(handle, is_set);
  if (is_set) {
    note_setter(event, device);
  }
}

}  // namespace vkreel::replay
