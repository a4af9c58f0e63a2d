#include "replay/engine/destroys.h"

#include <ranges>

#include "replay/lifetime/model/object.h"

namespace vkreel::replay {
namespace {

// Moves the destroy, and the attachments of all that goes with it, into `later`.
void defer_destroy(const ReplayCall& call, ObjectId id, Attachments& later) {
  for (const ObjectId each : std::views::reverse(call.outcome.destroyed)) {
    if (ReplayObject* object = call.state.objects.find(each)) {
      later.take_from(object->attachments);
      later.take_from(object->recording);
    }
  }
  // The driver has no swapchain: that is only an attachment.
  if (call.command() == vkDestroySwapchainKHR) {
    return;
  }
  // A destroy's arguments are all in one struct, so a copy of that is enough.
  std::array<uint64_t, 4> arguments{};
  copy_short(arguments.data(), call.decoded.value,
             std::min<size_t>(api::arguments_of(call.command()).size, sizeof arguments));
  later.on_release([&validation = call.state.validation, id, command = call.command(),
                    function = call.function(), arguments]() mutable {
    const ValidationErrors::ProgramCall scope(validation, id);
    api::invokers[static_cast<size_t>(command)](function, arguments.data());
  });
}

void release_or_keep(const ReplayObject& owner, Attachments& attachments, bool is_safe) {
  if (!attachments.empty() && !is_safe && owner.device != nullptr) {
    owner.device->leftovers.emplace_back().take_from(attachments);
  }
  attachments.clear();
}

}  // namespace

bool destroys_one_object(api::Command command) {
  const api::Field* target = api::destroyed_by(command);
  return target != nullptr && target->shape == api::Shape::Value &&
         api::describe(command).level == api::Level::Device;
}

bool postpone_destroy(const ReplayCall& call) {
  Device& device = *call.device;
  const api::Field& target = *api::destroyed_by(call.command());
  const ObjectId id = call.id_at(api::address_of(target, call.decoded.value));
  const ReplayObject* object = call.state.objects.find(id);
  // The replay's acquire signals through a queue, and no wait of the program's covers that submit.
  const bool is_being_signalled = call.command() == vkDestroySemaphore &&
                                  device.scheduler.has_unwaited_outside_signal(
                                      call.arguments<args::vkDestroySemaphore>().semaphore);
  if (call.outcome.is_named_by_open_recording || is_being_signalled ||
      (object != nullptr && object->outlives_destroy)) {
    defer_destroy(call, id, device.leftovers.emplace_back());
    call.state.note_substitution("destroy postponed until that of its device");
    return true;
  }
  // Vulkan lets layouts and the like go at any time, but some drivers need them for as long as what
  // was made with them. So they keep their place behind a postponed destroy.
  const auto type = static_cast<api::HandleType>(target.type);
  const bool must_keep_order = !device.postponed.empty() && (lifetime::is_consumed(type) ||
                                                             type == api::HandleType::VkRenderPass);
  if (call.outcome.pending_batches.empty() && !must_keep_order) {
    return false;
  }
  Device::Postponed& postponed = device.postponed.emplace_back();
  postponed.until = call.outcome.pending_batches;
  defer_destroy(call, id, postponed.attachments);
  call.state.note_substitution("destroy postponed until pending work was done");
  return true;
}

void run_postponed(Device& device) {
  const auto is_running = [&](lifetime::BatchId batch) {
    return device.in_flight.is_running(batch);
  };
  while (!device.postponed.empty() &&
         std::ranges::none_of(device.postponed.front().until, is_running)) {
    device.postponed.pop_front();
  }
}

void release_destroyed(const ReplayCall& call, bool was_made) {
  const bool faithful = call.state.options.faithful;
  const bool is_pending = !call.outcome.pending_batches.empty();
  // Whatever still has attachments after one of these two is on a device that was not idle.
  const bool is_gone =
      was_made && call.command() != vkDestroyDevice && call.command() != vkDestroyInstance;
  for (const ObjectId id : call.outcome.reset) {
    if (ReplayObject* buffer = call.state.objects.find(id)) {
      release_or_keep(*buffer, buffer->recording, !is_pending);
    }
  }
  for (const ObjectId id : call.outcome.destroyed) {
    if (ReplayObject* object = call.state.objects.find(id)) {
      release_or_keep(*object, object->recording, is_gone && !is_pending);
      release_or_keep(*object, object->attachments, is_gone && (!is_pending || faithful));
      // A faithful replay keeps the handle, to pass it to the driver if the program did.
      if (!faithful) {
        call.state.objects.erase(id);
      }
    }
  }
}

void release_all(const ReplayCall& call) {
  Device& device = *call.device;
  device.in_flight.clear();
  run_postponed(device);
  while (!device.leftovers.empty()) {
    device.leftovers.pop_front();
  }
  for (const ObjectId id : call.outcome.destroyed) {
    if (ReplayObject* object = call.state.objects.find(id)) {
      object->recording.clear();
      object->attachments.clear();
    }
  }
  device.attachments.clear();
}

}  // namespace vkreel::replay
