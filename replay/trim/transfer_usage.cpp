#include "replay/trim/transfer_usage.h"

#include "replay/trim/arguments.h"
#include "trace_format/codec/encoder.h"
#include "trace_format/container/reader.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
namespace args = api::args;

VkImageUsageFlags with_transfer_usage(VkImageUsageFlags usage) {
  return (usage & ~VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT) | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
         VK_IMAGE_USAGE_TRANSFER_DST_BIT;
}

class UsageEditor {
 public:
  explicit UsageEditor(const TrimPlan& plan) : plan_(plan) {}

  // Returns whether it has changed the arguments. `made` is what the call created, or 0.
  bool edit(api::Command command, void* arguments, ObjectId made, codec::Arena& arena) {
    if (command == vkCreateImageView) {
      return keep_usage(api::as<args::vkCreateImageView>(arguments).pCreateInfo, arena);
    }
    if (command == vkGetSwapchainImagesKHR) {
      const auto& get = api::as<args::vkGetSwapchainImagesKHR>(arguments);
      const auto usage = usages_.find(codec::id_of(get.swapchain));
      for (VkImage image :
           usage != usages_.end() ? editable(get.pSwapchainImages) : std::span<VkImage>()) {
        usages_[codec::id_of(image)] = usage->second;
      }
    }
    if (!plan_.needs_transfer_usage.contains(made)) {
      return false;
    }
    if (command == vkCreateBuffer) {
      constexpr VkFlags kCopies =
          VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;
      for (auto& info : editable(api::as<args::vkCreateBuffer>(arguments).pCreateInfo)) {
        info.usage |= kCopies;
        for (auto& wide : editable_link<VkBufferUsageFlags2CreateInfo>(info.pNext)) {
          wide.usage |= kCopies;
        }
      }
    } else if (command == vkCreateImage) {
      for (auto& info : editable(api::as<args::vkCreateImage>(arguments).pCreateInfo)) {
        usages_[made] = std::exchange(info.usage, with_transfer_usage(info.usage));
        for (auto& stencil : editable_link<VkImageStencilUsageCreateInfo>(info.pNext)) {
          stencil.stencilUsage = with_transfer_usage(stencil.stencilUsage);
        }
      }
    } else if (command == vkCreateSwapchainKHR) {
      for (auto& info : editable(api::as<args::vkCreateSwapchainKHR>(arguments).pCreateInfo)) {
        usages_[made] = std::exchange(info.imageUsage, with_transfer_usage(info.imageUsage));
      }
    }
    return true;
  }

  void note_device(const VkDeviceCreateInfo* info) {
    const auto* own = api::find_in_chain<VkPhysicalDeviceImagelessFramebufferFeatures>(info);
    const auto* core = api::find_in_chain<VkPhysicalDeviceVulkan12Features>(info);
    is_imageless_ |= (own != nullptr && own->imagelessFramebuffer != VK_FALSE) ||
                     (core != nullptr && core->imagelessFramebuffer != VK_FALSE);
  }

 private:
  // An imageless framebuffer names the exact usage of its views, so those keep the original usage.
  bool keep_usage(const VkImageViewCreateInfo* view, codec::Arena& arena) {
    if (!is_imageless_ || view == nullptr || !usages_.contains(codec::id_of(view->image)) ||
        with_transfer_usage(usages_[codec::id_of(view->image)]) ==
            usages_[codec::id_of(view->image)] ||
        !editable_link<VkImageViewUsageCreateInfo>(view->pNext).empty()) {
      return false;
    }
    auto* own = arena.copy(api::make<VkImageViewUsageCreateInfo>(view->pNext));
    own->usage = usages_[codec::id_of(view->image)] & ~VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT;
    editable(view)[0].pNext = own;
    return true;
  }

  const TrimPlan& plan_;
  bool is_imageless_ = false;
  std::map<ObjectId, VkImageUsageFlags> usages_;  // The program's own, by image or swapchain.
};

}  // namespace

void add_transfer_usage(trace::Trace& trace, const TrimPlan& plan, CallNumber last,
                        const ProgressCallback& progress) {
  UsageEditor editor(plan);
  ByteBuffer bytes;
  trace::Reader reader(trace);
  while (const trace::Event* event = plan.needs_transfer_usage.empty() ? nullptr : reader.next()) {
    const auto* call = std::get_if<trace::Call>(event);
    if (call != nullptr && call->number > last) {
      return;
    }
    if (call == nullptr || !call->info().has_outputs || !plan.keeps(call->number)) {
      continue;
    }
    progress(call->number);
    const codec::Decoded* decoded = reader.decode(*call);
    if (decoded == nullptr) {
      continue;
    }
    if (call->command == vkCreateDevice) {
      editor.note_device(api::as<args::vkCreateDevice>(decoded->value).pCreateInfo);
    } else if (editor.edit(call->command, decoded->value,
                           call->info().creates ? created_id(*decoded) : 0, reader.arena())) {
      bytes.clear();
      codec::encode_again(api::arguments_of(call->command), *decoded, bytes);
      trace.amend(call->number, bytes.bytes());
    }
  }
}

}  // namespace vkreel::trim
