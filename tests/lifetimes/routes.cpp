// The ways in which work can reach an object. Each gives three cases: the object is destroyed after
// the wait, before the wait, and before the submit.

#include "tests/lifetimes/world.h"

using lifetimes::Needs;
using lifetimes::Texture;
using lifetimes::World;
using sample::check;

namespace {

constexpr uint32_t kVertexShader[] = {
#include "shaders/point.vert.inc"
};

constexpr VkDeviceSize kPage = 1 << 16;

struct Route {
  VkCommandBuffer commands;
  void* object;
};

// `pending` is the finding for a destroy before the wait, and `late` for one before the submit.
bool add_route(const std::string& name, Needs needs, Route (*build)(World&),
               const std::string& pending, const std::string& late = "error:00070") {
  lifetimes::add_case(name + "_after_wait", {needs, "", [=](World& world) {
                                               const Route route = build(world);
                                               VkFence done = world.hold(route.commands);
                                               world.release();
                                               world.wait(done);
                                               world.end(route.object);
                                             }});
  lifetimes::add_case(name + "_before_wait", {needs, pending, [=](World& world) {
                                                const Route route = build(world);
                                                world.hold(route.commands);
                                                world.end(route.object);
                                                world.release();
                                              }});
  return lifetimes::add_case(name + "_before_submit", {needs, late, [=](World& world) {
                                                         const Route route = build(world);
                                                         world.end(route.object);
                                                         world.submit(route.commands);
                                                       }});
}

#define ROUTE(name, needs, ...)                                                                 \
  Route name(World& world);                                                                     \
  [[maybe_unused]] const bool name##_added = add_route(#name, Needs::needs, name, __VA_ARGS__); \
  Route name(World& world)

VkCommandBuffer sample_from(World& world, const Texture& texture,
                            const lifetimes::Binding& binding = {}) {
  const sample::Kernel kernel = world.kernel(binding);
  world.write(kernel.set, texture);
  return world.dispatch(kernel);
}

VkRenderPass create_render_pass(World& world) {
  const VkAttachmentDescription attachment{.format = sample::kImageFormat,
                                           .samples = VK_SAMPLE_COUNT_1_BIT,
                                           .initialLayout = VK_IMAGE_LAYOUT_GENERAL,
                                           .finalLayout = VK_IMAGE_LAYOUT_GENERAL};
  const VkAttachmentReference color{0, VK_IMAGE_LAYOUT_GENERAL};
  const VkSubpassDescription subpass{.colorAttachmentCount = 1, .pColorAttachments = &color};
  return world.make(
      vkCreateRenderPass, vkDestroyRenderPass,
      {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, nullptr, 0, 1, &attachment, 1, &subpass});
}

VkCommandBuffer render_to(World& world, VkImageView view, VkRenderPass pass,
                          VkRenderPass created_with) {
  VkFramebuffer framebuffer =
      world.make(vkCreateFramebuffer, vkDestroyFramebuffer,
                 {VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, nullptr, 0, created_with, 1, &view,
                  sample::kImageSize.width, sample::kImageSize.height, 1});
  return world.record([&](VkCommandBuffer each) {
    const VkRenderPassBeginInfo info{VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                     nullptr,
                                     pass,
                                     framebuffer,
                                     {{}, sample::kImageSize}};
    vkCmdBeginRenderPass(each, &info, VK_SUBPASS_CONTENTS_INLINE);
    vkCmdEndRenderPass(each);
  });
}

// A graphics pipeline that draws nothing.
VkPipeline create_pipeline(World& world, const void* next, VkPipelineCreateFlags flags,
                           VkRenderPass pass = VK_NULL_HANDLE) {
  const VkPipelineShaderStageCreateInfo stage{
      VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO,
      nullptr,
      0,
      VK_SHADER_STAGE_VERTEX_BIT,
      world.own(world.create_shader(kVertexShader), vkDestroyShaderModule),
      "main"};
  const VkPipelineVertexInputStateCreateInfo input{
      VK_STRUCTURE_TYPE_PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO};
  const VkPipelineInputAssemblyStateCreateInfo assembly{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO,
      .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST};
  const VkPipelineRasterizationStateCreateInfo rasterization{
      .sType = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO,
      .rasterizerDiscardEnable = VK_TRUE,
      .lineWidth = 1};
  const VkGraphicsPipelineCreateInfo info{
      .sType = VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO,
      .pNext = next,
      .flags = flags,
      .stageCount = next == nullptr || flags != 0 ? 1U : 0U,
      .pStages = &stage,
      .pVertexInputState = &input,
      .pInputAssemblyState = &assembly,
      .pRasterizationState = &rasterization,
      .layout = world.make(vkCreatePipelineLayout, vkDestroyPipelineLayout,
                           {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO}),
      .renderPass = pass};
  VkPipeline pipeline = VK_NULL_HANDLE;
  check(vkCreateGraphicsPipelines(world.device, VK_NULL_HANDLE, 1, &info, nullptr, &pipeline),
        "vkCreateGraphicsPipelines");
  return world.own(pipeline, vkDestroyPipeline);
}

VkCommandBuffer bind(World& world, VkPipeline pipeline) {
  return world.record([&](VkCommandBuffer each) {
    vkCmdBindPipeline(each, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
  });
}

ROUTE(buffer_in_command, Nothing, "error:00922") {
  VkBuffer buffer = world.buffer().handle;
  return {world.fill(buffer), buffer};
}

ROUTE(memory_of_buffer, Nothing, "error:00677") {
  const sample::Buffer buffer = world.buffer();
  return {world.fill(buffer.handle), buffer.memory};
}

ROUTE(image_in_barrier, Nothing, "error:01000") {
  VkImage image = world.texture().image;
  return {world.record([&](VkCommandBuffer each) {
            sample::transition(each, image, VK_IMAGE_LAYOUT_GENERAL);
          }),
          image};
}

ROUTE(buffer_in_secondary, Nothing, "error:00922") {
  VkBuffer buffer = world.buffer().handle;
  VkCommandBuffer secondary = world.allocate_commands(VK_COMMAND_BUFFER_LEVEL_SECONDARY);
  const VkCommandBufferInheritanceInfo nothing{VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO};
  const VkCommandBufferBeginInfo info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr, 0,
                                      &nothing};
  check(vkBeginCommandBuffer(secondary, &info), "vkBeginCommandBuffer");
  vkCmdFillBuffer(secondary, buffer, 0, 4, 1);
  check(vkEndCommandBuffer(secondary), "vkEndCommandBuffer");
  return {world.record([&](VkCommandBuffer each) { vkCmdExecuteCommands(each, 1, &secondary); }),
          buffer};
}

ROUTE(image_in_framebuffer, Nothing, "error:01000") {
  const Texture texture = world.texture();
  VkRenderPass pass = create_render_pass(world);
  return {render_to(world, texture.view, pass, pass), texture.image};
}

ROUTE(render_pass_begun, Nothing, "error:00873") {
  VkRenderPass pass = create_render_pass(world);
  return {render_to(world, world.texture().view, pass, pass), pass};
}

ROUTE(render_pass_of_framebuffer, Nothing, "", "") {
  VkRenderPass other = create_render_pass(world);
  return {render_to(world, world.texture().view, create_render_pass(world), other), other};
}

ROUTE(render_pass_of_pipeline, Nothing, "", "") {
  VkRenderPass pass = create_render_pass(world);
  return {bind(world, create_pipeline(world, nullptr, 0, pass)), pass};
}

ROUTE(view_in_dynamic_rendering, Nothing, "error:01026") {
  const VkRenderingAttachmentInfo color{VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO, nullptr,
                                        world.texture().view, VK_IMAGE_LAYOUT_GENERAL};
  const VkRenderingInfo info{
      VK_STRUCTURE_TYPE_RENDERING_INFO, nullptr, 0, {{}, sample::kImageSize}, 1, 0, 1, &color};
  return {world.record([&](VkCommandBuffer each) {
            vkCmdBeginRendering(each, &info);
            vkCmdEndRendering(each);
          }),
          color.imageView};
}

ROUTE(view_in_descriptor, Nothing, "error:01026") {
  const Texture texture = world.texture();
  return {sample_from(world, texture), texture.view};
}

ROUTE(memory_behind_descriptor, Nothing, "error:00677") {
  const Texture texture = world.texture();
  return {sample_from(world, texture), texture.memory};
}

ROUTE(sampler_in_descriptor, Nothing, "error:01082") {
  const Texture texture = world.texture();
  return {sample_from(world, texture), texture.sampler};
}

ROUTE(view_in_unread_descriptor, Nothing, "error:01026", "") {
  const Texture texture = world.texture();
  return {sample_from(world, texture, {.is_read = false}), texture.view};
}

ROUTE(view_in_set_without_dispatch, Nothing, "error:01026", "") {
  const Texture texture = world.texture();
  const sample::Kernel kernel = world.kernel();
  world.write(kernel.set, texture);
  return {world.record([&](VkCommandBuffer each) {
            vkCmdBindDescriptorSets(each, VK_PIPELINE_BIND_POINT_COMPUTE, kernel.layout, 0, 1,
                                    &kernel.set, 0, nullptr);
          }),
          texture.view};
}

ROUTE(immutable_sampler, Nothing, "error:01082") {
  VkSampler sampler = world.sampler();
  return {sample_from(world, world.texture(), {.immutable = sampler}), sampler};
}

ROUTE(replaced_descriptor, Nothing, "", "") {
  const Texture first = world.texture();
  const sample::Kernel kernel = world.kernel();
  world.write(kernel.set, first);
  world.write(kernel.set, world.texture());
  return {world.dispatch(kernel), first.view};
}

ROUTE(image_in_copied_descriptor, Nothing, "error:01000") {
  const Texture texture = world.texture();
  const sample::Kernel kernel = world.kernel();
  const VkCopyDescriptorSet copy{.sType = VK_STRUCTURE_TYPE_COPY_DESCRIPTOR_SET,
                                 .srcSet = world.allocate_set(kernel),
                                 .dstSet = kernel.set,
                                 .descriptorCount = 1};
  world.write(copy.srcSet, texture);
  vkUpdateDescriptorSets(world.device, 0, nullptr, 1, &copy);
  return {world.dispatch(kernel), texture.image};
}

ROUTE(image_by_template, Nothing, "error:01000") {
  const Texture texture = world.texture();
  const sample::Kernel kernel = world.kernel();
  const VkDescriptorUpdateTemplateEntry entry{0, 0, 1, VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER};
  VkDescriptorUpdateTemplate update =
      world.make(vkCreateDescriptorUpdateTemplate, vkDestroyDescriptorUpdateTemplate,
                 {.sType = VK_STRUCTURE_TYPE_DESCRIPTOR_UPDATE_TEMPLATE_CREATE_INFO,
                  .descriptorUpdateEntryCount = 1,
                  .pDescriptorUpdateEntries = &entry,
                  .descriptorSetLayout = kernel.set_layout});
  const VkDescriptorImageInfo descriptor{texture.sampler, texture.view, VK_IMAGE_LAYOUT_GENERAL};
  vkUpdateDescriptorSetWithTemplate(world.device, kernel.set, update, &descriptor);
  return {world.dispatch(kernel), texture.image};
}

VkCommandBuffer push(World& world, const Texture& texture, VkSampler immutable) {
  const sample::Kernel kernel = world.kernel({.immutable = immutable, .is_pushed = true});
  const VkDescriptorImageInfo descriptor{texture.sampler, texture.view, VK_IMAGE_LAYOUT_GENERAL};
  const VkWriteDescriptorSet write = lifetimes::write_of(VK_NULL_HANDLE, descriptor);
  return world.record([&](VkCommandBuffer each) {
    vkCmdBindPipeline(each, VK_PIPELINE_BIND_POINT_COMPUTE, kernel.pipeline);
    DEVICE_FUNCTION(world, vkCmdPushDescriptorSetKHR)(each, VK_PIPELINE_BIND_POINT_COMPUTE,
                                                      kernel.layout, 0, 1, &write);
    vkCmdDispatch(each, 1, 1, 1);
  });
}

ROUTE(image_in_pushed_descriptor, PushDescriptors, "error:01000") {
  const Texture texture = world.texture();
  return {push(world, texture, VK_NULL_HANDLE), texture.image};
}

ROUTE(immutable_sampler_of_push, PushDescriptors, "error:01082") {
  VkSampler sampler = world.sampler();
  return {push(world, world.texture(), sampler), sampler};
}

ROUTE(buffer_behind_texel_view, Nothing, "error:00922", "") {
  VkBuffer buffer = world.buffer(VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT).handle;
  VkBufferView view = world.make(vkCreateBufferView, vkDestroyBufferView,
                                 {VK_STRUCTURE_TYPE_BUFFER_VIEW_CREATE_INFO, nullptr, 0, buffer,
                                  VK_FORMAT_R32_UINT, 0, VK_WHOLE_SIZE});
  const sample::Kernel kernel =
      world.kernel({.type = VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER, .is_read = false});
  const VkWriteDescriptorSet write{.sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                   .dstSet = kernel.set,
                                   .descriptorCount = 1,
                                   .descriptorType = VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER,
                                   .pTexelBufferView = &view};
  vkUpdateDescriptorSets(world.device, 1, &write, 0, nullptr);
  return {world.dispatch(kernel), buffer};
}

template <auto Part>
Route part_of_kernel(World& world) {
  const sample::Kernel kernel = world.kernel();
  world.write(kernel.set, world.texture());
  return {world.dispatch(kernel), kernel.*Part};
}

ROUTE(descriptor_pool, Nothing, "error:00303") {
  return part_of_kernel<&sample::Kernel::pool>(world);
}

ROUTE(pipeline, Nothing, "error:00765") { return part_of_kernel<&sample::Kernel::pipeline>(world); }

ROUTE(pipeline_layout, Nothing, "", "") { return part_of_kernel<&sample::Kernel::layout>(world); }

ROUTE(set_layout, Nothing, "", "") { return part_of_kernel<&sample::Kernel::set_layout>(world); }

ROUTE(pipeline_library, Libraries, "error:00765") {
  const VkGraphicsPipelineLibraryCreateInfoEXT parts{
      VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_LIBRARY_CREATE_INFO_EXT, nullptr,
      VK_GRAPHICS_PIPELINE_LIBRARY_VERTEX_INPUT_INTERFACE_BIT_EXT |
          VK_GRAPHICS_PIPELINE_LIBRARY_PRE_RASTERIZATION_SHADERS_BIT_EXT};
  VkPipeline library = create_pipeline(world, &parts, VK_PIPELINE_CREATE_LIBRARY_BIT_KHR);
  const VkPipelineLibraryCreateInfoKHR link{VK_STRUCTURE_TYPE_PIPELINE_LIBRARY_CREATE_INFO_KHR,
                                            nullptr, 1, &library};
  return {bind(world, create_pipeline(world, &link, 0)), library};
}

ROUTE(event, Nothing, "error:01145") {
  VkEvent event = world.make(vkCreateEvent, vkDestroyEvent, {VK_STRUCTURE_TYPE_EVENT_CREATE_INFO});
  return {world.record([&](VkCommandBuffer each) {
            vkCmdSetEvent(each, event, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
          }),
          event};
}

ROUTE(view_partially_bound, Bindless, "warning:01026", "") {
  const Texture texture = world.texture();
  return {sample_from(world, texture,
                      {.flags = VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT, .is_read = false}),
          texture.view};
}

ROUTE(image_updated_after_bind, Bindless, "warning:01000", "warning:08114") {
  const Texture texture = world.texture();
  return {sample_from(world, texture, {.flags = VK_DESCRIPTOR_BINDING_UPDATE_AFTER_BIND_BIT}),
          texture.image};
}

VkBuffer create_unbound(World& world, VkBufferCreateFlags flags, VkBufferUsageFlags usage) {
  return world.make(vkCreateBuffer, vkDestroyBuffer,
                    {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, nullptr, flags, 4 * kPage, usage});
}

ROUTE(buffer_by_address, Addresses, "warning:00922", "") {
  VkBuffer buffer = create_unbound(world, 0, VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT);
  VkMemoryRequirements needs;
  vkGetBufferMemoryRequirements(world.device, buffer, &needs);
  const VkMemoryAllocateFlagsInfo flags{VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, nullptr,
                                        VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
  vkBindBufferMemory(world.device, buffer,
                     world.make(vkAllocateMemory, vkFreeMemory,
                                {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &flags, needs.size}),
                     0);
  const VkBufferDeviceAddressInfo info{VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, nullptr,
                                       buffer};
  const VkDeviceAddress inside = vkGetBufferDeviceAddress(world.device, &info) + 16;
  const VkPushConstantRange range{VK_SHADER_STAGE_COMPUTE_BIT, 0, sizeof inside};
  VkPipelineLayout layout = world.make(
      vkCreatePipelineLayout, vkDestroyPipelineLayout,
      {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, nullptr, 0, 0, nullptr, 1, &range});
  return {world.record([&](VkCommandBuffer each) {
            vkCmdPushConstants(each, layout, range.stageFlags, 0, range.size, &inside);
          }),
          buffer};
}

// Binds new memory to some pages of the buffer.
VkDeviceMemory bind_pages(World& world, VkBuffer buffer, VkDeviceSize first, VkDeviceSize count) {
  VkMemoryRequirements needs;
  vkGetBufferMemoryRequirements(world.device, buffer, &needs);
  const VkSparseMemoryBind range{first * kPage, count * kPage,
                                 world.own(world.allocate(needs, 0), vkFreeMemory)};
  const VkSparseBufferMemoryBindInfo binds{buffer, 1, &range};
  const VkBindSparseInfo info{
      .sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, .bufferBindCount = 1, .pBufferBinds = &binds};
  VkFence bound = world.fence();
  check(vkQueueBindSparse(world.queue, 1, &info, bound), "vkQueueBindSparse");
  world.wait(bound);
  return range.memory;
}

// All four pages are bound, and then the first few again.
Route sparse_memory(World& world, VkBufferCreateFlags flags, VkDeviceSize rebound = 1) {
  VkBuffer buffer = create_unbound(world, VK_BUFFER_CREATE_SPARSE_BINDING_BIT | flags,
                                   VK_BUFFER_USAGE_TRANSFER_DST_BIT);
  VkDeviceMemory memory = bind_pages(world, buffer, 0, 4);
  bind_pages(world, buffer, 0, rebound);
  return {world.fill(buffer), memory};
}

ROUTE(memory_replaced_in_sparse_buffer, Sparse, "", "") { return sparse_memory(world, 0, 4); }

ROUTE(memory_of_sparse_buffer, Sparse, "error:00677") { return sparse_memory(world, 0); }

ROUTE(memory_of_partly_resident_buffer, Sparse, "warning:00677", "warning:00070") {
  return sparse_memory(world, VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT);
}

}  // namespace
