#include "replay/present/swapchains.h"

#include "gpu_support/image_usage.h"
#include "replay/sync/stalls.h"
#include "trace_format/api/command_set.h"

namespace vkreel::replay {
namespace {

using enum api::Command;
using api::HandleType;
namespace args = api::args;

void signal(const Device& device, VkQueue queue, VkSemaphore semaphore) {
  auto batch = api::make<VkSubmitInfo>();
  batch.signalSemaphoreCount = 1;
  batch.pSignalSemaphores = &semaphore;
  gpu::require(device.functions.call<vkQueueSubmit>(queue, 1U, &batch, VkFence{}), "vkQueueSubmit");
}

// Nothing will ever happen on a display that is not there, so the event counts as past.
void create_signalled_fence(const ReplayCall& step, const VkFence* output) {
  auto info = api::make<VkFenceCreateInfo>();
  info.flags = VK_FENCE_CREATE_SIGNALED_BIT;
  gpu::require(step.device->call<vkCreateFence>(&info, step.allocator(), &edit(output)),
               "vkCreateFence");
  step.register_outputs();
}

void end_latency_sleep(const ReplayCall& step) {
  const VkLatencySleepInfoNV& sleep = edit(step.arguments<args::vkLatencySleepNV>().pSleepInfo);
  auto info = api::make<VkSemaphoreSignalInfo>();
  info.semaphore = sleep.signalSemaphore;
  info.value = sleep.value;
  gpu::require(step.device->call<vkSignalSemaphore>(&info), "vkSignalSemaphore");
  step.device->scheduler.signal(info.semaphore, info.value);
}

}  // namespace

bool concerns_window_system(const ReplayCall& step) {
  const auto is_stand_in = [](const codec::HandleUse& use) {
    return use.type == HandleType::VkSurfaceKHR || use.type == HandleType::VkSwapchainKHR ||
           use.type == HandleType::VkDisplayKHR || use.type == HandleType::VkDisplayModeKHR;
  };
  static const api::CommandSet named_so([](const api::CommandInfo& info) {
    constexpr std::array<std::string_view, 4> kWords{"Surface", "Swapchain", "Display", "Present"};
    return std::ranges::any_of(kWords, [&](std::string_view word) {
      return std::string_view(info.name).find(word) != std::string_view::npos;
    });
  });
  return std::ranges::any_of(step.decoded.handles, is_stand_in) ||
         named_so.contains(step.recorded.command);
}

Swapchains::Swapchain::Swapchain(const Device& owner, const VkSwapchainCreateInfoKHR& create)
    : device(owner),
      info(portability::image_for(create)),
      own_usage(gpu::usage_of(create)),
      presented_layout(gpu::presented_layout(create.presentMode)) {
  if (device.plan != nullptr) {
    info.usage &= ~portability::unsupported_usage(device.plan->gpu, info);
    presented_layout = device.plan->missing.layout(presented_layout);
  }
  std::ranges::copy(api::items(create.pQueueFamilyIndices, create.queueFamilyIndexCount),
                    std::back_inserter(families));
  info.queueFamilyIndexCount = static_cast<uint32_t>(families.size());
  info.pQueueFamilyIndices = families.data();
  if (const auto* list = api::find_in_chain<VkImageFormatListCreateInfo>(create.pNext)) {
    std::ranges::copy(api::items(list->pViewFormats, list->viewFormatCount),
                      std::back_inserter(view_formats));
  }
}

Swapchains::Swapchain::~Swapchain() {
  for (const auto& [index, image] : images) {
    if (image.last_present) {
      image.last_present->wait();
    }
    device.call<vkDestroyImage>(image.handle, nullptr);
    device.call<vkFreeMemory>(image.memory, nullptr);
  }
}

Swapchains::Image& Swapchains::Swapchain::image(uint32_t index) {
  const auto [entry, is_new] = images.try_emplace(index);
  Image& image = entry->second;
  if (is_new) {
    auto list = api::make<VkImageFormatListCreateInfo>();
    list.viewFormatCount = static_cast<uint32_t>(view_formats.size());
    list.pViewFormats = view_formats.data();
    VkImageCreateInfo create = info;
    create.pNext = view_formats.empty() ? nullptr : &list;
    gpu::require(device.call<vkCreateImage>(&create, nullptr, &image.handle), "vkCreateImage");
    VkMemoryRequirements needs{};
    device.call<vkGetImageMemoryRequirements>(image.handle, &needs);
    image.memory = gpu::allocate(device, needs, 0, VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT);
    gpu::require(device.call<vkBindImageMemory>(image.handle, image.memory, 0U),
                 "vkBindImageMemory");
  }
  return image;
}

bool Swapchains::handle(const ReplayCall& step) {
  switch (step.command()) {
    case vkCreateSwapchainKHR: {
      const auto& one = step.arguments<args::vkCreateSwapchainKHR>();
      create(step, api::items(one.pCreateInfo, 1), one.pSwapchain);
      return true;
    }
    case vkCreateSharedSwapchainsKHR: {
      const auto& many = step.arguments<args::vkCreateSharedSwapchainsKHR>();
      create(step, api::items(many.pCreateInfos, many.swapchainCount), many.pSwapchains);
      return true;
    }

    case vkGetSwapchainImagesKHR: get_images(step); return true;
    case vkAcquireNextImageKHR: {
      const auto& info = step.arguments<args::vkAcquireNextImageKHR>();
      acquire(step, info, info.pImageIndex);
      return true;
    }
    case vkAcquireNextImage2KHR: {
      const auto& outer = step.arguments<args::vkAcquireNextImage2KHR>();
      acquire(step, edit(outer.pAcquireInfo), outer.pImageIndex);
      return true;
    }
    case vkQueuePresentKHR: present(step); return true;
    case vkCreateImage: {
      VkImageCreateInfo& info = edit(step.arguments<args::vkCreateImage>().pCreateInfo);
      const auto* alias = api::remove_link<VkImageSwapchainCreateInfoKHR>(info);
      if (alias != nullptr && alias->swapchain != VK_NULL_HANDLE) {
        Swapchain& swapchain = find(step, alias->swapchain);
        info.usage = swapchain.info.usage;
        swapchain.image_ids.insert(step.decoded.handles.back().id);
      }
      return false;
    }
    case vkCreateImageView: keep_own_usage(step); return false;
    case vkBindImageMemory2: bind_aliases(step); return false;
    case vkRegisterDisplayEventEXT:
      create_signalled_fence(step, step.arguments<args::vkRegisterDisplayEventEXT>().pFence);
      return true;
    case vkLatencySleepNV: end_latency_sleep(step); return true;
    default: break;
  }
  if (!concerns_window_system(step)) {
    return false;
  }
  // Each output still holds its id, which serves as the stand-in's handle.
  step.register_outputs();
  return true;
}

void Swapchains::release_device(const Device& device) {
  std::erase_if(swapchains_, [&](const auto& entry) { return &entry.second.device == &device; });
}

Swapchains::Swapchain& Swapchains::find(const ReplayCall& step, const VkSwapchainKHR& location) {
  const auto found = swapchains_.find(step.id_at(static_cast<const void*>(&location)));
  if (found == swapchains_.end()) {
    throw Error("its swapchain does not exist");
  }
  return found->second;
}

void Swapchains::create(const ReplayCall& step, std::span<const VkSwapchainCreateInfoKHR> infos,
                        const VkSwapchainKHR* outputs) {
  for (size_t i = 0; outputs != nullptr && i < infos.size(); ++i) {
    swapchains_.try_emplace(codec::id_of(outputs[i]), *step.device, infos[i]);
    step.state.note_substitution("swapchain replaced by off-screen images");
  }
  step.register_outputs();
}

void Swapchains::get_images(const ReplayCall& step) {
  const auto& get = step.arguments<args::vkGetSwapchainImagesKHR>();
  Swapchain& swapchain = find(step, get.swapchain);
  for (uint32_t i = 0; get.pSwapchainImages != nullptr && i < *get.pSwapchainImageCount; ++i) {
    swapchain.image_ids.insert(codec::id_of(get.pSwapchainImages[i]));
    get.pSwapchainImages[i] = swapchain.image(i).handle;
  }
  step.register_outputs();
}

// The images have a usage for screenshots too, which their views must not inherit.
void Swapchains::keep_own_usage(const ReplayCall& step) const {
  const VkImageViewCreateInfo*& info = step.arguments<args::vkCreateImageView>().pCreateInfo;
  const ObjectId image = step.id_at(static_cast<const void*>(&edit(info).image));
  for (const auto& [id, swapchain] : swapchains_) {
    if (swapchain.image_ids.contains(image)) {
      const auto* changed = gpu::with_inherited_usage(
          *step.device, *info, swapchain.own_usage & swapchain.info.usage, step.arena);
      info = changed != nullptr ? changed : info;
    }
  }
}

template <typename Acquire>
void Swapchains::acquire(const ReplayCall& step, const Acquire& info, const uint32_t* index) {
  if (index == nullptr) {
    return;  // The recording got no image.
  }
  Swapchain& swapchain = find(step, info.swapchain);
  // Programs rely on an image's last frame being done once they have it again.
  Image& image = swapchain.image(*index);
  if (step.device->scheduler.is_blocked(image.presented_at)) {
    step.state.has_diverged = true;
  } else if (const auto last_present = std::exchange(image.last_present, nullptr)) {
    wait_for_fence(step.state, *step.device, last_present->handle());
  }
  // Through a queue, the fence would also wait for whatever work is blocked there.
  if (info.fence != VK_NULL_HANDLE) {
    step.object_at(static_cast<const void*>(&info.fence)).signalled = true;
  }
  if (info.semaphore != VK_NULL_HANDLE) {
    signal(*step.device,
           swapchain.last_queue != VK_NULL_HANDLE ? swapchain.last_queue : step.device->any_queue(),
           info.semaphore);
    step.device->scheduler.signal(info.semaphore, 0);
  }
}

void Swapchains::present(const ReplayCall& step) {
  const auto& call = step.arguments<args::vkQueuePresentKHR>();
  const VkPresentInfoKHR& info = edit(call.pPresentInfo);
  const Device& device = *step.device;
  const auto handles =
      api::items(info.pSwapchains, info.pImageIndices != nullptr ? info.swapchainCount : 0);
  auto waits = api::items(info.pWaitSemaphores, info.waitSemaphoreCount);
  const lifetime::BatchId point =
      step.outcome.submitted.empty() ? lifetime::BatchId{} : step.outcome.submitted[0];

  // The picture is read at once, and a queue that others share is needed by them, so then the queue
  // cannot be left waiting for a later call. On a shared one, the present can pass what is kept
  // back.
  const bool reads = !handles.empty() && viewer_.wants(step.recorded.frame);
  if (device.shares_queues() ? !device.scheduler.only_follows(point.queue) : reads) {
    force_signals(step.state, *step.device, point);
  }
  if (reads) {
    if (may_stall(step.state, device)) {
      wait_for_fence(step.state, *step.device, gpu::QueueFence(device, call.queue).handle());
    }
    for (uint32_t i = 0; i < handles.size(); ++i) {
      Swapchain& shown = find(step, handles[i]);
      const gpu::PresentedImage source{shown.image(info.pImageIndices[i]).handle,
                                       shown.info.format,
                                       {shown.info.extent.width, shown.info.extent.height},
                                       shown.presented_layout};
      viewer_.take(
          {step.recorded.frame, i},
          gpu::read_image(device, call.queue, device.queue_families.at(call.queue), source, waits));
    }
  }
  const gpu::WaitingBatch batch(waits);
  const auto* fences = api::find_in_chain<VkSwapchainPresentFenceInfoKHR>(info.pNext);
  auto unsubmitted = std::span(&batch.info, 1);
  for (VkFence fence : fences != nullptr ? api::items(fences->pFences, fences->swapchainCount)
                                         : std::span<const VkFence>()) {
    const auto batches = std::exchange(unsubmitted, {});
    gpu::require(device.functions.call<vkQueueSubmit>(
                     call.queue, static_cast<uint32_t>(batches.size()), batches.data(), fence),
                 "vkQueueSubmit");
  }
  // Last, so that it covers the program's fences too.
  const auto done = std::make_shared<gpu::QueueFence>(device, call.queue, unsubmitted);
  step.device->in_flight.add(point, done);
  for (size_t i = 0; i < handles.size(); ++i) {
    Swapchain& swapchain = find(step, handles[i]);
    swapchain.last_queue = call.queue;
    Image& image = swapchain.image(info.pImageIndices[i]);
    image.last_present = done;
    image.presented_at = point;
  }
}

void Swapchains::bind_aliases(const ReplayCall& step) {
  const auto& bind = step.arguments<args::vkBindImageMemory2>();
  for (const VkBindImageMemoryInfo& each : api::items(bind.pBindInfos, bind.bindInfoCount)) {
    VkBindImageMemoryInfo& info = edit(&each);
    if (const auto* alias = api::remove_link<VkBindImageMemorySwapchainInfoKHR>(info)) {
      info.memory = find(step, alias->swapchain).image(alias->imageIndex).memory;
      info.memoryOffset = 0;
    }
  }
}

}  // namespace vkreel::replay
