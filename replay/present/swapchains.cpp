#include "replay/present/swapchains.h"

#include "gpu_support/image_usage.h"
#include "gpu_support/resources.h"
#include "replay/portability/fields.h"
#include "replay/sync/fences.h"
#include "replay/sync/stalls.h"

namespace vkreel::replay {
namespace {

using api::HandleType;

// Attached to a swapchain's image, and to an alias of one: the usage that the program gave it.
struct ViewUsage {
  VkImageUsageFlags2KHR flags = 0;
};

// Attached to the program's swapchain.
class Swapchain {
 public:
  struct Image {
    gpu::OwnedImage owned;
    std::shared_ptr<gpu::QueueFence> last_present = {};
    lifetime::BatchId presented_at = {};
  };

  Swapchain(const Device& device, const VkSwapchainCreateInfoKHR& create)
      : info(portability::image_for(create)),
        presented_layout(gpu::presented_layout(create.presentMode)),
        device_(device) {
    if (device.plan != nullptr) {
      info.usage &= ~portability::unsupported_usage(device.plan->gpu, info);
      presented_layout = device.plan->missing.layout(presented_layout);
    }
    view_usage = gpu::usage_of(create) & info.usage;
    std::ranges::copy(api::items(create.pQueueFamilyIndices, create.queueFamilyIndexCount),
                      std::back_inserter(families_));
    info.queueFamilyIndexCount = static_cast<uint32_t>(families_.size());
    info.pQueueFamilyIndices = families_.data();
    if (const auto* list = api::find_in_chain<VkImageFormatListCreateInfo>(create.pNext)) {
      std::ranges::copy(api::items(list->pViewFormats, list->viewFormatCount),
                        std::back_inserter(view_formats_));
    }
  }
  Swapchain(const Swapchain&) = delete;
  Swapchain& operator=(const Swapchain&) = delete;

  ~Swapchain() {
    for (const auto& [index, each] : images_) {
      if (each.last_present) {
        each.last_present->wait();
      }
    }
  }

  // Creates the image when it is first needed.
  Image& image(uint32_t index) {
    if (const auto found = images_.find(index); found != images_.end()) {
      return found->second;
    }
    auto list = api::make<VkImageFormatListCreateInfo>();
    list.viewFormatCount = static_cast<uint32_t>(view_formats_.size());
    list.pViewFormats = view_formats_.data();
    VkImageCreateInfo create = info;
    create.pNext = view_formats_.empty() ? nullptr : &list;
    return images_.emplace(index, Image{gpu::create_image(device_, create)}).first->second;
  }

  VkImageCreateInfo info;
  VkImageLayout presented_layout;
  VkImageUsageFlags2KHR view_usage = 0;
  VkQueue last_queue = VK_NULL_HANDLE;  // That it was presented on.

 private:
  const Device& device_;
  std::vector<uint32_t> families_;
  std::vector<VkFormat> view_formats_;
  std::map<uint32_t, Image> images_;
};

Swapchain& swapchain_of(const ReplayCall& call, const VkSwapchainKHR& handle) {
  auto* swapchain = call.attached<Swapchain>(handle);
  if (swapchain == nullptr) {
    throw Error("its swapchain does not exist");
  }
  return *swapchain;
}

void acquire_for(const ReplayCall& call, const auto& info, const uint32_t* index) {
  if (index == nullptr) {
    return;  // The recording got no image.
  }
  Device& device = *call.device;
  Swapchain& swapchain = swapchain_of(call, info.swapchain);
  // Programs rely on an image's last frame being done once they have acquired it again.
  Swapchain::Image& image = swapchain.image(*index);
  if (device.scheduler.is_blocked(image.presented_at)) {
    call.state.has_diverged = true;
  } else if (const auto last_present = std::exchange(image.last_present, nullptr)) {
    wait_for_fence(call.state, device, last_present->handle());
  }
  // If a queue signalled the fence, it would also wait for whatever work is blocked there.
  if (info.fence != VK_NULL_HANDLE) {
    fence_state(call.object_of(info.fence)).counts_as_signalled = true;
  }
  if (info.semaphore != VK_NULL_HANDLE) {
    auto batch = api::make<VkSubmitInfo>();
    batch.signalSemaphoreCount = 1;
    batch.pSignalSemaphores = &info.semaphore;
    VkQueue queue =
        swapchain.last_queue != VK_NULL_HANDLE ? swapchain.last_queue : device.any_queue();
    gpu::require(device.functions.call<vkQueueSubmit>(queue, 1U, &batch, VkFence{}),
                 "vkQueueSubmit");
    device.scheduler.signal(info.semaphore, 0);
  }
}

bool is_window_system_type(HandleType type) {
  return type == HandleType::VkSurfaceKHR || type == HandleType::VkSwapchainKHR ||
         type == HandleType::VkDisplayKHR || type == HandleType::VkDisplayModeKHR;
}

bool is_window_system_command(api::Command command) {
  return api::describe(command).is_about(api::Topic::WindowSystem);
}

}  // namespace

void create_swapchains(const ReplayCall& call) {
  const auto create = [&](const VkSwapchainCreateInfoKHR* infos, uint32_t count,
                          const VkSwapchainKHR* outputs) {
    for (uint32_t i = 0; infos != nullptr && outputs != nullptr && i < count; ++i) {
      call.attach<Swapchain>(outputs[i], *call.device, infos[i]);
      call.state.note_substitution("swapchain replaced by off-screen images");
    }
  };
  if (call.command() == vkCreateSwapchainKHR) {
    const auto& one = call.arguments<args::vkCreateSwapchainKHR>();
    create(one.pCreateInfo, 1, one.pSwapchain);
  } else {
    const auto& many = call.arguments<args::vkCreateSharedSwapchainsKHR>();
    create(many.pCreateInfos, many.swapchainCount, many.pSwapchains);
  }
  call.register_outputs();
}

void get_swapchain_images(const ReplayCall& call) {
  const auto& get = call.arguments<args::vkGetSwapchainImagesKHR>();
  Swapchain& swapchain = swapchain_of(call, get.swapchain);
  for (uint32_t i = 0; get.pSwapchainImages != nullptr && i < *get.pSwapchainImageCount; ++i) {
    get.pSwapchainImages[i] = swapchain.image(i).owned.handle.get();
  }
  call.register_outputs();
  call.for_each_output([&](ReplayObject& image) {
    image.attachments.get<ViewUsage>().flags = swapchain.view_usage;
  });
}

void acquire_image(const ReplayCall& call) {
  if (call.command() == vkAcquireNextImageKHR) {
    const auto& acquire = call.arguments<args::vkAcquireNextImageKHR>();
    acquire_for(call, acquire, acquire.pImageIndex);
  } else {
    const auto& acquire = call.arguments<args::vkAcquireNextImage2KHR>();
    acquire_for(call, edit(acquire.pAcquireInfo), acquire.pImageIndex);
  }
}

void present_images(FrameOutput& frames, const ReplayCall& call) {
  // A present with no image is no batch: it only ends a frame.
  if (call.outcome.submitted.empty()) {
    return;
  }
  const lifetime::BatchId batch = call.outcome.submitted.front();
  Device& device = *call.device;
  VkQueue queue = call.arguments<args::vkQueuePresentKHR>().queue;
  const VkPresentInfoKHR& info = edit(call.arguments<args::vkQueuePresentKHR>().pPresentInfo);
  const auto swapchains =
      api::items(info.pSwapchains, info.pImageIndices != nullptr ? info.swapchainCount : 0);
  auto waits = api::items(info.pWaitSemaphores, info.waitSemaphoreCount);

  // The present cannot be left waiting for a later call if its image is read back at once, or if
  // other recorded queues need this queue. In the latter case it may pass the batches that the
  // scheduler keeps from the driver, so only its own waits matter.
  const bool reads_back = !swapchains.empty() && frames.wants(call.recorded.frame);
  if (device.shares_queues() ? device.scheduler.last_batch_waits(batch.queue) : reads_back) {
    force_signals(call.state, device, batch);
  }
  if (reads_back) {
    if (may_stall(call.state, device)) {
      wait_for_fence(call.state, device, gpu::QueueFence(device, queue).handle());
    }
    for (uint32_t i = 0; i < swapchains.size(); ++i) {
      Swapchain& shown = swapchain_of(call, swapchains[i]);
      const gpu::PresentedImage source{shown.image(info.pImageIndices[i]).owned.handle.get(),
                                       shown.info.format,
                                       {shown.info.extent.width, shown.info.extent.height},
                                       shown.presented_layout};
      frames.take({call.recorded.frame, i},
                  gpu::read_image(device, queue, device.queue_families.at(queue), source, waits));
    }
  }
  const gpu::WaitingBatch waiting(waits);
  const auto* fences = api::find_in_chain<VkSwapchainPresentFenceInfoKHR>(info.pNext);
  auto unsubmitted = std::span(&waiting.info, 1);
  for (VkFence fence : fences != nullptr ? api::items(fences->pFences, fences->swapchainCount)
                                         : std::span<const VkFence>()) {
    const auto batches = std::exchange(unsubmitted, {});
    gpu::require(device.functions.call<vkQueueSubmit>(queue, static_cast<uint32_t>(batches.size()),
                                                      batches.data(), fence),
                 "vkQueueSubmit");
  }
  // This fence is submitted last, so that it covers the program's present fences too.
  const auto done = std::make_shared<gpu::QueueFence>(device, queue, unsubmitted);
  device.in_flight.add(batch, done);
  for (size_t i = 0; i < swapchains.size(); ++i) {
    Swapchain& swapchain = swapchain_of(call, swapchains[i]);
    swapchain.last_queue = queue;
    Swapchain::Image& image = swapchain.image(info.pImageIndices[i]);
    image.last_present = done;
    image.presented_at = batch;
  }
}

void create_swapchain_alias(const ReplayCall& call) {
  const auto& create = call.arguments<args::vkCreateImage>();
  VkImageCreateInfo& info = edit(create.pCreateInfo);
  const auto* alias = api::remove_link<VkImageSwapchainCreateInfoKHR>(info);
  if (alias != nullptr && alias->swapchain != VK_NULL_HANDLE) {
    const Swapchain& swapchain = swapchain_of(call, alias->swapchain);
    info.usage = swapchain.info.usage;
    call.attach<ViewUsage>(edit(create.pImage), swapchain.view_usage);
  }
}

void bind_swapchain_aliases(const ReplayCall& call) {
  const auto& bind = call.arguments<args::vkBindImageMemory2>();
  for (const VkBindImageMemoryInfo& each : api::items(bind.pBindInfos, bind.bindInfoCount)) {
    VkBindImageMemoryInfo& info = edit(&each);
    if (const auto* alias = api::remove_link<VkBindImageMemorySwapchainInfoKHR>(info)) {
      info.memory =
          swapchain_of(call, alias->swapchain).image(alias->imageIndex).owned.memory.handle.get();
      info.memoryOffset = 0;
    }
  }
}

void restrict_swapchain_view_usage(const ReplayCall& call) {
  const VkImageViewCreateInfo*& info = call.arguments<args::vkCreateImageView>().pCreateInfo;
  if (const auto* usage = call.attached<ViewUsage>(edit(info).image)) {
    const auto* changed = gpu::with_inherited_usage(*call.device, *info, usage->flags, call.arena);
    info = changed != nullptr ? changed : info;
  }
}

void create_display_event_fence(const ReplayCall& call) {
  auto info = api::make<VkFenceCreateInfo>();
  info.flags = VK_FENCE_CREATE_SIGNALED_BIT;
  VkFence& fence = edit(call.arguments<args::vkRegisterDisplayEventEXT>().pFence);
  gpu::require(call.device->call<vkCreateFence>(&info, call.allocator(), &fence), "vkCreateFence");
  call.register_outputs();
}

void end_latency_sleep(const ReplayCall& call) {
  const VkLatencySleepInfoNV& sleep = edit(call.arguments<args::vkLatencySleepNV>().pSleepInfo);
  const VkSemaphoreSignalInfo info{VK_STRUCTURE_TYPE_SEMAPHORE_SIGNAL_INFO, nullptr,
                                   sleep.signalSemaphore, sleep.value};
  gpu::require(call.device->call<vkSignalSemaphore>(&info), "vkSignalSemaphore");
  call.device->scheduler.signal(info.semaphore, info.value);
}

bool concerns_window_system(const ReplayCall& call) {
  return is_window_system_command(call.command()) ||
         std::ranges::any_of(call.decoded.handles, is_window_system_type, &codec::HandleUse::type);
}

bool may_concern_window_system(api::Command command) {
  return is_window_system_command(command) ||
         portability::has_field(command, [](const api::Field& field) {
           return field.kind == api::Kind::AnyHandle ||
                  (field.kind == api::Kind::Handle &&
                   is_window_system_type(static_cast<HandleType>(field.type)));
         });
}

bool skip_window_system_call(const ReplayCall& call) {
  if (!concerns_window_system(call)) {
    return false;
  }
  // Each output still holds its id, which serves as the emulated object's handle.
  call.register_outputs();
  return true;
}

}  // namespace vkreel::replay
