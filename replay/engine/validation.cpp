#include "replay/engine/validation.h"

#include <fmt/format.h>

#include "base/text.h"
#include "replay/present/swapchains.h"

namespace vkreel::replay {

VkDebugUtilsMessengerCreateInfoEXT ValidationErrors::messenger_info() {
  auto info = api::make<VkDebugUtilsMessengerCreateInfoEXT>();
  info.messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_ERROR_BIT_EXT;
  info.messageType = VK_DEBUG_UTILS_MESSAGE_TYPE_VALIDATION_BIT_EXT;
  info.pfnUserCallback = [](VkDebugUtilsMessageSeverityFlagBitsEXT, VkDebugUtilsMessageTypeFlagsEXT,
                            const VkDebugUtilsMessengerCallbackDataEXT* error, void* self) {
    static_cast<ValidationErrors*>(self)->on_error(*error);
    return VkBool32{VK_FALSE};
  };
  info.pUserData = this;
  return info;
}

void ValidationErrors::note(const ReplayCall& call) {
  using api::HandleType;
  const bool is_window_system = concerns_window_system(call);
  bool names_emulated_object = false;
  const std::scoped_lock lock(mutex_);
  for (const codec::HandleUse& use : call.decoded.handles) {
    const ReplayObject* object = call.state.objects.find(use);
    if (object == nullptr) {
      continue;
    }
    names_emulated_object |= emulated_objects_.contains(use.id);
    if (use.output) {
      program_handles_.insert(object->handle);
      if (use.type == HandleType::VkImage
              ? is_window_system
              : use.type == HandleType::VkImageView && names_emulated_object) {
        emulated_objects_.insert(use.id);
      }
    } else if (is_window_system &&
               (use.type == HandleType::VkSemaphore || use.type == HandleType::VkFence)) {
      // The replay signals and waits for these in its own way.
      program_handles_.erase(object->handle);
      emulated_objects_.insert(use.id);
    }
  }
}

// An emulated swapchain image has more usage than the program's had, which its views inherit.
// Nearly every submit names a swapchain's semaphore, so for a submit that counts only if the error
// names the semaphore too.
bool ValidationErrors::involves_emulated_object(const ReplayCall& call) const {
  return call.outcome.submitted.empty() &&
         std::ranges::any_of(call.decoded.handles, [&](const codec::HandleUse& use) {
           return use.type != api::HandleType::VkImage && emulated_objects_.contains(use.id);
         });
}

void ValidationErrors::on_error(const VkDebugUtilsMessengerCallbackDataEXT& error) {
  const std::string id = printable(error.pMessageIdName != nullptr ? error.pMessageIdName : "");
  const std::scoped_lock lock(mutex_);
  const bool names_own_object =
      std::ranges::any_of(api::items(error.pObjects, error.objectCount), [&](const auto& object) {
        // The loader wraps these, so the validation layer sees other handles than the replay.
        const bool is_wrapped = object.objectType == VK_OBJECT_TYPE_INSTANCE ||
                                object.objectType == VK_OBJECT_TYPE_PHYSICAL_DEVICE;
        return object.objectHandle != 0 && !is_wrapped &&
               !program_handles_.contains(object.objectHandle);
      });
  const bool is_own = adapts_ || names_own_object ||
                      (std::this_thread::get_id() == replay_thread_ && !blames_program_);
  ++errors_;
  if (is_own && own_errors_++ == 0) {
    first_own_error_ = id;
  }
  fmt::print(stderr, "validation: {}: {}\n", id, printable(error.pMessage));
}

void ValidationErrors::add_to(ReplayReport& report) const {
  const std::scoped_lock lock(mutex_);
  report.validation_errors = errors_;
  report.own_validation_errors = own_errors_;
  if (own_errors_ > 0) {
    report.untrusted.insert(
        "the validation layer reports errors that the replay may have caused, first " +
        first_own_error_);
  }
}

}  // namespace vkreel::replay
