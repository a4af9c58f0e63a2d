#include "capture_layer/call.h"

#include <pthread.h>
#include <unistd.h>

#include "capture_layer/facts.h"
#include "capture_layer/session.h"

namespace vkreel::layer {
namespace {

using Type = api::HandleType;

constexpr size_t kUsualArguments = size_t{128} << 10;

}  // namespace

ThreadState::ThreadState(Session& owner) : session(owner), stream(owner.writer()) {
  encoded.reserve(kUsualArguments);
  inputs.reserve(256);
  std::array<char, 16> name{};
  pthread_getname_np(pthread_self(), name.data(), name.size());
  trace::Builder out;
  write_fact(
      stream, out,
      fb::CreateThreadDirect(out, stream.thread(), static_cast<uint32_t>(gettid()), name.data()));
}

uint64_t Call::result() const {
  return info.result != nullptr
             ? api::load_unsigned(api::address_of(*info.result, raw), info.result->element_size)
             : 0;
}

VkResult Call::status() const {
  return info.returns_status() ? api::load<VkResult>(api::address_of(*info.result, raw))
                               : VK_SUCCESS;
}

Bytes Call::encode(codec::Outputs outputs) {
  // One huge call must not leave every thread with a huge buffer.
  if (thread.encoded.capacity() > 8 * kUsualArguments) [[unlikely]] {
    thread.encoded = {};
    thread.encoded.reserve(kUsualArguments);
  }
  thread.encoded.clear();
  scratch.reset();
  thread.inputs.clear();
  thread.new_objects.clear();
  codec::encode(api::structs[info.arguments], raw, outputs, *this, scratch, thread.encoded);
  return thread.encoded.bytes();
}

Object* Call::find(Type type, uint64_t handle) const {
  return handle != 0 ? thread.session.objects().find(dispatch, type, handle) : nullptr;
}

MemoryRange Call::memory_range(VkDeviceMemory handle, uint64_t offset, uint64_t size) const {
  auto allocation = shared_details<Type::VkDeviceMemory>(handle);
  const Range range = allocation ? allocation->all().part(offset, size) : Range{};
  return {std::move(allocation), range};
}

MemoryTracker& Call::memory() const { return thread.session.memory(); }

ObjectId Call::identify(Type type, uint64_t handle, const api::Field& field) {
  Object* object = thread.session.objects().find(dispatch, type, handle);
  names_invalid_handle |= object == nullptr || !object->alive;
  if (object == nullptr) {
    return kUnknownObject;
  }
  if (info.destroyed_field >= 0 && &field == api::destroyed_by(command)) {
    return thread.session.objects().destroy(*object);
  }
  if (type == info.owner && owner_ == nullptr) {
    owner_ = object;
  }
  if (lists_inputs_) {
    thread.inputs.push_back({object, &field});
  }
  return object->id;
}

ObjectId Call::adopt(Type type, uint64_t handle) {
  ObjectTable& objects = thread.session.objects();
  if (info.creates) {
    return thread.new_objects.emplace_back(&objects.create(dispatch, type, handle, owner_))->id;
  }
  const auto [object, is_new] = objects.retrieve(dispatch, type, handle, owner_);
  if (is_new) {
    thread.new_objects.push_back(&object);
  }
  return object.id;
}

AllocatorId Call::identify(const VkAllocationCallbacks& callbacks) {
  return thread.session.code().allocator_id(callbacks, thread.stream);
}

void Call::note(std::string_view imperfection) {
  if (thread.session.is_recording()) {
    thread.stream.write_note(imperfection);
  }
}

bool Call::is_live(VkRenderPass render_pass) {
  return details<Type::VkRenderPass>(render_pass) != nullptr;
}

bool Call::is_secondary(VkCommandBuffer commands) {
  const CommandBuffer* known = details<Type::VkCommandBuffer>(commands);
  return known != nullptr && known->secondary;
}

codec::SubpassUse Call::subpass_use(VkRenderPass render_pass, uint32_t subpass) {
  const RenderPass* known = details<Type::VkRenderPass>(render_pass);
  return known != nullptr && subpass < known->subpasses.size() ? known->subpasses[subpass].use
                                                               : codec::SubpassUse{};
}

bool Call::set_has_immutable_sampler(VkDescriptorSet set, uint32_t binding) {
  const DescriptorSet* known = details<Type::VkDescriptorSet>(set);
  return known != nullptr && known->layout->has_immutable_samplers(binding);
}

bool Call::layout_has_immutable_sampler(VkPipelineLayout layout, uint32_t set, uint32_t binding) {
  const common::PipelineLayout* known = details<Type::VkPipelineLayout>(layout);
  return known != nullptr && known->set(set) != nullptr &&
         known->set(set)->has_immutable_samplers(binding);
}

std::span<const VkDescriptorUpdateTemplateEntry> Call::entries_of(
    VkDescriptorUpdateTemplate update_template) {
  if (const UpdateTemplate* known = details<Type::VkDescriptorUpdateTemplate>(update_template)) {
    return known->entries;
  }
  note("update through an unknown or destroyed template");
  return {};
}

codec::ImageShape Call::shape_of(VkImage image) {
  if (const Resource* known = details<Type::VkImage>(image)) {
    return known->shape;
  }
  note("host copy of an image of unknown format");
  return {};
}

uint64_t Call::raw_copy_size(VkImage image, const VkImageSubresource& part) {
  if (dispatch == nullptr) {
    return 0;
  }
  auto size = api::make<VkSubresourceHostMemcpySize>();
  auto layout = api::make<VkSubresourceLayout2>(&size);
  auto subresource = api::make<VkImageSubresource2>();
  subresource.imageSubresource = part;
  dispatch->device.call<api::Command::vkGetImageSubresourceLayout2>(image, &subresource, &layout);
  return size.size;
}

std::span<const api::ClearWords> Call::words_on_load(VkRenderPass render_pass) {
  const RenderPass* known = details<Type::VkRenderPass>(render_pass);
  return known != nullptr ? known->words_on_load : std::span<const api::ClearWords>();
}

std::optional<uint32_t> Call::values_per_query(VkQueryPool pool) {
  const QueryPool* known = details<Type::VkQueryPool>(pool);
  return known != nullptr ? known->values : std::nullopt;
}

// A call by the command's alias belongs to NVIDIA's extension, which has properties of its own.
uint32_t Call::group_handle_size() {
  auto khr = api::make<VkPhysicalDeviceRayTracingPipelinePropertiesKHR>();
  auto nv = api::make<VkPhysicalDeviceRayTracingPropertiesNV>();
  auto all = api::make<VkPhysicalDeviceProperties2>(&khr);
  if (command != info.canonical) {
    all.pNext = &nv;
  }
  dispatch->instance->functions().call<api::Command::vkGetPhysicalDeviceProperties2>(
      dispatch->physical_device, &all);
  return std::max(khr.shaderGroupHandleSize, nv.shaderGroupHandleSize);
}

bool Call::is_binary(VkSemaphore semaphore) {
  const Object* object = find(Type::VkSemaphore, api::handle_value(semaphore));
  return object != nullptr && object->alive && !object->details;
}

VkFormat Call::image_format(VkImage image) {
  const Resource* known = details<Type::VkImage>(image);
  return known != nullptr ? known->shape.format : VK_FORMAT_UNDEFINED;
}

VkFormat Call::view_format(VkImageView view) {
  const View* known = details<Type::VkImageView>(view);
  return known != nullptr ? known->format : VK_FORMAT_UNDEFINED;
}

VkFormat Call::color_format(VkCommandBuffer commands, uint32_t attachment) {
  const CommandBuffer* buffer = details<Type::VkCommandBuffer>(commands);
  if (buffer == nullptr) {
    return VK_FORMAT_UNDEFINED;
  }
  const RenderPass* pass = details<Type::VkRenderPass>(buffer->render_pass);
  const std::vector<VkFormat>& formats = pass != nullptr && buffer->subpass < pass->subpasses.size()
                                             ? pass->subpasses[buffer->subpass].color_formats
                                             : buffer->color_formats;
  return attachment < formats.size() ? formats[attachment] : VK_FORMAT_UNDEFINED;
}

}  // namespace vkreel::layer
