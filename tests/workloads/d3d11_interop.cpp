// d3d11-interop [early]: hands a texture to Vulkan through DXVK's interop, as a VR runtime does.
// With "early" it releases the texture without waiting for that work.
#include "tests/workloads/direct3d.h"
#include "tests/workloads/windows_vulkan.h"

// DXVK's interfaces, as far as they are needed. The names are theirs.
// NOLINTBEGIN(*-naming)
struct IDXGIVkInteropSurface : IUnknown {
  virtual HRESULT STDMETHODCALLTYPE GetDevice(IUnknown**) = 0;
  virtual HRESULT STDMETHODCALLTYPE GetVulkanImageInfo(VkImage*, VkImageLayout*,
                                                       VkImageCreateInfo*) = 0;
};

struct IDXGIVkInteropDevice : IUnknown {
  virtual void STDMETHODCALLTYPE GetVulkanHandles(VkInstance*, VkPhysicalDevice*, VkDevice*) = 0;
  virtual void STDMETHODCALLTYPE GetSubmissionQueue(VkQueue*, uint32_t*) = 0;
  virtual void STDMETHODCALLTYPE TransitionSurfaceLayout(IDXGIVkInteropSurface*,
                                                         const VkImageSubresourceRange*,
                                                         VkImageLayout, VkImageLayout) = 0;
  virtual void STDMETHODCALLTYPE FlushRenderingCommands() = 0;
  virtual void STDMETHODCALLTYPE LockSubmissionQueue() = 0;
  virtual void STDMETHODCALLTYPE ReleaseSubmissionQueue() = 0;
};
// NOLINTEND(*-naming)

__CRT_UUID_DECL(IDXGIVkInteropSurface, 0x5546cf8c, 0x77e7, 0x4341, 0xb0, 0x5d, 0x8d, 0x4d, 0x50,
                0x00, 0xe7, 0x7d)
__CRT_UUID_DECL(IDXGIVkInteropDevice, 0xe2ef5fa5, 0xdc21, 0x4af7, 0x90, 0xc4, 0xf6, 0x7e, 0xf6,
                0xa0, 0x93, 0x23)

namespace {

[[gnu::noipa]] Com<ID3D11Texture2D> create_eye_texture(ID3D11Device* device) {
  constexpr D3D11_TEXTURE2D_DESC kDescription{
      kWidth, kHeight, 1, 1, kColourFormat, {1, 0}, D3D11_USAGE_DEFAULT, D3D11_BIND_RENDER_TARGET};
  Com<ID3D11Texture2D> texture;
  require(device->CreateTexture2D(&kDescription, nullptr, texture.address()));
  return texture;
}

class Compositor {
 public:
  explicit Compositor(ID3D11Device* device) {
    require(device->QueryInterface(interop_.address()));
    interop_->GetVulkanHandles(nullptr, nullptr, &device_);
    VkCommandPoolCreateInfo pool{VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO};
    interop_->GetSubmissionQueue(&queue_, &pool.queueFamilyIndex);
    VULKAN(vkCreateCommandPool)(device_, &pool, nullptr, &pool_);
  }
  ~Compositor() {
    wait();
    VULKAN(vkDestroyCommandPool)(device_, pool_, nullptr);
  }

  void submit(ID3D11Texture2D* texture) {
    Com<IDXGIVkInteropSurface> surface;
    require(texture->QueryInterface(surface.address()));
    VkImageMemoryBarrier barrier{.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                 .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    require(surface->GetVulkanImageInfo(&barrier.image, &barrier.newLayout, nullptr));
    // DXVK holds a reference to the image for its own work, and drops it some time after that work
    // ends.
    interop_->FlushRenderingCommands();
    wait();
    Sleep(500);

    const VkCommandBufferAllocateInfo one{.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
                                          .commandPool = pool_,
                                          .commandBufferCount = 1};
    VkCommandBuffer commands = nullptr;
    VULKAN(vkAllocateCommandBuffers)(device_, &one, &commands);
    constexpr VkCommandBufferBeginInfo kBegin{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    constexpr VkPipelineStageFlags kAll = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    VULKAN(vkBeginCommandBuffer)(commands, &kBegin);
    VULKAN(vkCmdPipelineBarrier)(commands, kAll, kAll, 0, 0, nullptr, 0, nullptr, 1, &barrier);
    VULKAN(vkEndCommandBuffer)(commands);
    const VkSubmitInfo batch{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                             .commandBufferCount = 1,
                             .pCommandBuffers = &commands};
    interop_->LockSubmissionQueue();
    VULKAN(vkQueueSubmit)(queue_, 1, &batch, VK_NULL_HANDLE);
    interop_->ReleaseSubmissionQueue();
    // Sleep so that the driver comes to no harm. Only a wait would tell the program that the work
    // is done.
    Sleep(200);
  }

  void wait() {
    interop_->LockSubmissionQueue();
    VULKAN(vkQueueWaitIdle)(queue_);
    interop_->ReleaseSubmissionQueue();
  }

 private:
  Com<IDXGIVkInteropDevice> interop_;
  VkDevice device_ = nullptr;
  VkQueue queue_ = nullptr;
  VkCommandPool pool_ = VK_NULL_HANDLE;
};

}  // namespace

int main(int count, char** /*arguments*/) {
  Com<ID3D11Device> device;
  require(D3D11CreateDevice(nullptr, D3D_DRIVER_TYPE_HARDWARE, nullptr, 0, nullptr, 0,
                            D3D11_SDK_VERSION, device.address(), nullptr, nullptr));
  Compositor compositor(device.get());
  Com<ID3D11Texture2D> texture = create_eye_texture(device.get());
  compositor.submit(texture.get());
  if (count == 1) {
    compositor.wait();
  }
  texture.reset();
}
