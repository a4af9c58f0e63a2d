#include "capture_layer/screenshots.h"

#include "capture_layer/session.h"
#include "gpu_support/image_usage.h"

namespace vkreel::layer {
namespace {

using enum api::Command;
using Type = api::HandleType;

void write_pictures(trace::Stream& stream, FrameNumber frame, const Screenshots::Pictures& all) {
  for (const auto& [swapchain, picture] : all) {
    trace::Builder out(picture.pixels.size() + 128);
    stream.write_screenshot(frame, trace::finish(out, fb::CreateScreenshotDirect(
                                                          out, frame, picture.width, picture.height,
                                                          &picture.pixels, swapchain)));
  }
}

// A queue family may be able to present, and to do nothing else.
bool queue_can_copy(const Dispatch& dispatch, const Queue& queue) {
  return gpu::can_copy(
      dispatch.instance->functions()
          .enumerate<vkGetPhysicalDeviceQueueFamilyProperties, VkQueueFamilyProperties>(
              dispatch.physical_device)
          .at(queue.family));
}

}  // namespace

FrameNumber Screenshots::write_present(Call& call, const trace::CallHeader& header,
                                       Bytes arguments) {
  const std::scoped_lock lock(mutex_);
  call.thread.stream.write_call(call.command, header, arguments);
  return ++presents_;
}

void Screenshots::track_swapchain(Call& call) {
  const auto& create = call.arguments<api::args::vkCreateSwapchainKHR>();
  const VkSwapchainCreateInfoKHR& info = *create.pCreateInfo;
  const bool can_be_copied = (info.flags & VK_SWAPCHAIN_CREATE_PROTECTED_BIT_KHR) == 0 &&
                             ((gpu::usage_of(info) & VK_IMAGE_USAGE_TRANSFER_SRC_BIT) != 0 ||
                              usage_.has_added_to(call.dispatch, *create.pSwapchain));
  call.attach_new<Type::VkSwapchainKHR>(Swapchain{{info.imageFormat, info.imageArrayLayers},
                                                  info.imageExtent,
                                                  gpu::presented_layout(info.presentMode),
                                                  can_be_copied});
}

Screenshots::Pictures Screenshots::capture(Call& call) {
  const auto& present = call.arguments<api::args::vkQueuePresentKHR>();
  const VkPresentInfoKHR& info = *present.pPresentInfo;
  const Queue* queue = call.details<Type::VkQueue>(present.queue);
  const auto waits = api::items(info.pWaitSemaphores, info.waitSemaphoreCount);
  Pictures pictures;
  for (uint32_t i = 0; i < info.swapchainCount; ++i) {
    const Swapchain* swapchain = call.details<Type::VkSwapchainKHR>(info.pSwapchains[i]);
    try {
      if (queue == nullptr || swapchain == nullptr || !swapchain->can_be_copied) {
        throw Error("the swapchain's images cannot be copied");
      }
      if (!queue_can_copy(*call.dispatch, *queue)) {
        throw Error("the queue that presents cannot copy");
      }
      // The copy would wait behind that work, and keep the program from signalling.
      if (call.thread.session.memory().waits_for_host(present.queue)) {
        throw Error("earlier work on the queue waits for the host");
      }
      const gpu::Device& device = call.device();
      const auto images = device.functions.enumerate<vkGetSwapchainImagesKHR, VkImage>(
          device.handle, info.pSwapchains[i]);
      pictures.emplace(i,
                       gpu::read_image(device, present.queue, queue->family,
                                       {images.at(info.pImageIndices[i]), swapchain->shape.format,
                                        swapchain->extent, swapchain->presented_layout},
                                       waits));
    } catch (const std::exception& error) {
      call.note(std::string("no screenshot: ") + error.what());
    }
  }
  return pictures;
}

void Screenshots::before_present(Call& call, FrameNumber frame) {
  const bool named = frames_.contains(frame);
  Pictures pictures = named || has_last() ? capture(call) : Pictures();
  if (pictures.empty()) {
    return;
  }
  if (named) {
    write_pictures(call.thread.stream, frame, std::exchange(pictures, {}));
  }
  const std::scoped_lock lock(mutex_);
  last_frame_ = frame;
  last_pictures_ = std::move(pictures);
}

void Screenshots::write_last(trace::Stream& stream) {
  const std::scoped_lock lock(mutex_);
  write_pictures(stream, last_frame_, std::exchange(last_pictures_, {}));
}

}  // namespace vkreel::layer
