#include "replay/trim/transfer_usage.h"

#include "replay/trim/arguments.h"
#include "trace_format/codec/encoder.h"
#include "trace_format/container/reader.h"
#include "vk_common/usage.h"

namespace vkreel::trim {
namespace {

using enum api::Command;
namespace args = api::args;

constexpr VkFlags64 kTransient = VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT;

template <typename Flags>
Flags with_transfer_usage(Flags usage) {
  return static_cast<Flags>((usage & ~kTransient) | VK_IMAGE_USAGE_TRANSFER_SRC_BIT |
                            VK_IMAGE_USAGE_TRANSFER_DST_BIT);
}

// To the usage of an image or a swapchain, and to those in its chain that replace it.
void add_to_image_usage(VkImageUsageFlags& usage, const void* chain) {
  usage = with_transfer_usage(usage);
  for (auto& wide : editable_link<VkImageUsageFlags2CreateInfoKHR>(chain)) {
    wide.usage = with_transfer_usage(wide.usage);
  }
  for (auto& stencil : editable_link<VkImageStencilUsageCreateInfo>(chain)) {
    stencil.stencilUsage = with_transfer_usage(stencil.stencilUsage);
  }
  for (auto& stencil : editable_link<VkImageStencilUsage2CreateInfoKHR>(chain)) {
    stencil.stencilUsage = with_transfer_usage(stencil.stencilUsage);
  }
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
        usages_[made] = common::usage_of(info);
        add_to_image_usage(info.usage, info.pNext);
      }
    } else if (command == vkCreateSwapchainKHR) {
      for (auto& info : editable(api::as<args::vkCreateSwapchainKHR>(arguments).pCreateInfo)) {
        usages_[made] = common::usage_of(info);
        add_to_image_usage(info.imageUsage, info.pNext);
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
    const auto found =
        is_imageless_ && view != nullptr ? usages_.find(codec::id_of(view->image)) : usages_.end();
    if (found == usages_.end() || with_transfer_usage(found->second) == found->second ||
        api::find_in_chain<VkImageViewUsageCreateInfo>(view->pNext) != nullptr ||
        api::find_in_chain<VkImageViewUsage2CreateInfoKHR>(view->pNext) != nullptr) {
      return false;
    }
    const VkFlags64 usage = found->second & ~kTransient;
    const auto prepend = [&](auto link) {
      link.usage = static_cast<decltype(link.usage)>(usage);
      editable(view)[0].pNext = arena.copy(link);
    };
    usage < VK_IMAGE_USAGE_FLAG_BITS_MAX_ENUM
        ? prepend(api::make<VkImageViewUsageCreateInfo>(view->pNext))
        : prepend(api::make<VkImageViewUsage2CreateInfoKHR>(view->pNext));
    return true;
  }

  const TrimPlan& plan_;
  bool is_imageless_ = false;
  std::map<ObjectId, VkFlags64> usages_;  // The program's own, by image or swapchain.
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
