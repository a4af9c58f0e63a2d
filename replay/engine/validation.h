// Prints the validation layer's errors, and tells the program's from those that the replay caused.
//
// An error is the program's if it arises in a call of the program's on the recorded GPU, and
// no object that the replay has made or emulates is involved. The weakness is that an error of
// the program's which does involve such an object counts as the replay's.
#pragma once

#include <mutex>
#include <set>
#include <string>
#include <thread>

#include "replay/engine/report.h"

namespace vkreel::replay {

struct ReplayCall;

class ValidationErrors {
 public:
  // Lasts while the driver has one of the program's calls. It takes a ReplayCall, or for a
  // postponed destroy the ObjectId of its object.
  class ProgramCall {
   public:
    ProgramCall(ValidationErrors& validation, const auto& call) : validation_(validation) {
      if (validation.is_on_) [[unlikely]] {
        validation.blames_program_ = !validation.involves_emulated_object(call);
      }
    }
    ProgramCall(const ProgramCall&) = delete;
    ProgramCall& operator=(const ProgramCall&) = delete;
    ~ProgramCall() { validation_.blames_program_ = false; }

   private:
    ValidationErrors& validation_;
  };

  // On another GPU any call may be wrong because of what the replay has adapted or left out.
  ValidationErrors(bool is_on, bool adapts) : is_on_(is_on), adapts_(adapts) {}

  VkDebugUtilsMessengerCreateInfoEXT messenger_info();

  // After each call, to learn which objects are the program's.
  void note(const ReplayCall& call);

  void add_to(ReplayReport& report) const;

 private:
  bool involves_emulated_object(const ReplayCall& call) const;
  bool involves_emulated_object(ObjectId destroyed) const {
    return emulated_objects_.contains(destroyed);
  }
  void on_error(const VkDebugUtilsMessengerCallbackDataEXT& error);

  const bool is_on_;
  const bool adapts_;
  const std::thread::id replay_thread_ = std::this_thread::get_id();
  bool blames_program_ = false;
  // The swapchains' images and their views, and the semaphores and fences of acquires and presents.
  std::set<ObjectId> emulated_objects_;

  // The validation layer may report from a thread of its own.
  mutable std::mutex mutex_;
  std::set<uint64_t> program_handles_;
  uint64_t errors_ = 0;
  uint64_t own_errors_ = 0;
  std::string first_own_error_;  // Its VUID.
};

}  // namespace vkreel::replay
