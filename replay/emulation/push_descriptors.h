// Push descriptors for a GPU that has none. Each push becomes a new set, with all that has been
// pushed for its layout so far, and lasts as long as the command buffer's recording.
#pragma once

#include "replay/engine/replay_call.h"

namespace vkreel::replay {

class PushDescriptors {
 public:
  // Before the call's arguments are rewritten.
  void note(const ReplayCall& step);

  // Returns whether it has dealt with the call.
  bool handle(const ReplayCall& step);

  void forget(const ReplayCall& step, ObjectId id);
  void release_device(const Device& device);

 private:
  // A copy of the program's, which may be destroyed first.
  class SetLayout {
   public:
    struct Lent {
      VkDescriptorSet set;
      size_t pool;
    };

    SetLayout(const Device& owner, const VkDescriptorSetLayoutCreateInfo& info);
    SetLayout(const SetLayout&) = delete;
    SetLayout& operator=(const SetLayout&) = delete;
    ~SetLayout();

    Lent lend();
    void take_back(Lent lent);

    const Device& device;
    std::set<std::array<uint32_t, 4>> bindings;  // Equal for compatible layouts.

   private:
    VkDescriptorSetLayout handle_ = VK_NULL_HANDLE;
    std::vector<VkDescriptorPoolSize> sizes_;
    std::vector<VkDescriptorPool> pools_;
    std::vector<size_t> vacancies_;  // A pool's index for each set that it has room for.
  };
  using Layout = std::shared_ptr<SetLayout>;

  struct Write {
    VkWriteDescriptorSet write;
    std::vector<std::byte> descriptors;
  };
  struct Pushed {
    Layout layout;
    std::vector<Write> writes;
  };
  struct Recording {
    const Device* device = nullptr;
    std::map<VkPipelineBindPoint, Pushed> pushed;
    std::vector<std::pair<Layout, SetLayout::Lent>> sets;
  };

  void push(const ReplayCall& step, VkPipelineBindPoint point, const VkPipelineLayout& layout,
            uint32_t set, std::span<const VkWriteDescriptorSet> writes);
  template <typename Info>
  void push_template(const ReplayCall& step, const Info& info);
  void end_recording(const ReplayCall& step, ObjectId command_buffer);

  std::unordered_map<ObjectId, Layout> layouts_;  // By set layout, and by pipeline layout.
  std::unordered_map<ObjectId, VkPipelineBindPoint> templates_;
  std::unordered_map<ObjectId, Recording> recordings_;
  std::vector<Recording> abandoned_;  // Ended while pending.
};

}  // namespace vkreel::replay
