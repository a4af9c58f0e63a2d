// Valid programs whose stack and heap hold the word LEFT wherever Vulkan does not look.
#include <algorithm>
#include <array>
#include <bit>
#include <cstdio>

#include "tests/scenarios/engine/drawing.h"
#include "tests/scenarios/external_memory.h"

namespace scenario::engine {
namespace {

constexpr uint32_t kLeftover = 0x5446454C;
constexpr VkImageLayout kGeneralLayout = VK_IMAGE_LAYOUT_GENERAL;
constexpr VkImageAspectFlags kColourAspect = VK_IMAGE_ASPECT_COLOR_BIT;
constexpr VkImageAspectFlags kDepthAspect = VK_IMAGE_ASPECT_DEPTH_BIT;
constexpr VkImageAspectFlags kStencilAspect = VK_IMAGE_ASPECT_STENCIL_BIT;
constexpr VkImageUsageFlags kCopied =
    VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
constexpr VkImageUsageFlags kDrawn = kCopied | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
constexpr VkImageUsageFlags kTested = kCopied | VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT;
constexpr VkRect2D kCorner{{}, {4, 4}};
constexpr size_t kAllPixels = size_t{kSide} * kSide;
constexpr Pixel kHalf = 0x3F000000;

template <typename T>
T leftover() {
  std::array<uint32_t, sizeof(T) / sizeof kLeftover> words{};
  words.fill(kLeftover);
  return std::bit_cast<T>(words);
}

template <typename T>
T leftover_struct(VkStructureType type, void* next = nullptr) {
  auto value = leftover<T>();
  value.sType = type;
  value.pNext = next;
  return value;
}

VkClearValue clear_value_with(size_t word, uint32_t bits) {
  auto value = leftover<VkClearValue>();
  value.color.uint32[word] = bits;
  return value;
}

void clear_corner(VkCommandBuffer commands, const VkClearAttachment& clear) {
  const VkClearRect where{kCorner, 0, 1};
  vkCmdClearAttachments(commands, 1, &clear, 1, &where);
}

Pixels with_corner(Pixel ground, Pixel corner) {
  Pixels pixels(kAllPixels, ground);
  fill(pixels, kCorner, corner);
  return pixels;
}

VkCommandBuffer begin_inheriting(const sample::Gpu& gpu,
                                 const VkCommandBufferInheritanceInfo& inherited) {
  const VkCommandBufferBeginInfo info{VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, nullptr,
                                      VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT, &inherited};
  VkCommandBuffer commands = gpu.allocate_commands(VK_COMMAND_BUFFER_LEVEL_SECONDARY);
  sample::check(vkBeginCommandBuffer(commands, &info), "vkBeginCommandBuffer");
  return commands;
}

// The first subpass draws to attachments 0 and 2, and the second to 1.
VkRenderPass create_two_subpasses(const sample::Gpu& gpu) {
  const auto described = [](VkFormat format, VkAttachmentLoadOp load, VkAttachmentLoadOp stencil) {
    return VkAttachmentDescription{.format = format,
                                   .samples = VK_SAMPLE_COUNT_1_BIT,
                                   .loadOp = load,
                                   .stencilLoadOp = stencil,
                                   .initialLayout = kGeneralLayout,
                                   .finalLayout = kGeneralLayout};
  };
  constexpr auto kClear = VK_ATTACHMENT_LOAD_OP_CLEAR;
  constexpr auto kLoad = VK_ATTACHMENT_LOAD_OP_LOAD;
  const std::array attachments{described(VK_FORMAT_R32_UINT, kClear, kClear),
                               described(sample::kImageFormat, kLoad, kClear),
                               described(VK_FORMAT_D32_SFLOAT_S8_UINT, kLoad, kClear)};
  const std::array<VkAttachmentReference, 3> uses{
      {{0, kGeneralLayout}, {1, kGeneralLayout}, {2, kGeneralLayout}}};
  const std::array<VkSubpassDescription, 2> subpasses{
      {{.colorAttachmentCount = 1,
        .pColorAttachments = uses.data(),
        .pDepthStencilAttachment = &uses[2]},
       {.colorAttachmentCount = 1, .pColorAttachments = &uses[1]}}};
  return make(gpu, vkCreateRenderPass,
              {VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, nullptr, 0, attachments.size(),
               attachments.data(), subpasses.size(), subpasses.data()});
}

VkBuffer bind_external_buffer(const sample::Gpu& gpu, const SharedMemory& memory,
                              VkDeviceSize offset) {
  VkBuffer buffer = create_external_buffer(gpu, memory.handle_type, 2 * sizeof(uint32_t));
  sample::require_support(offset % needs_of(gpu, buffer).alignment == 0,
                          "finely aligned external buffers");
  sample::check(vkBindBufferMemory(gpu.device, buffer, memory.handle, offset),
                "vkBindBufferMemory");
  return buffer;
}

VkMemoryRequirements needs_of_plane(const sample::Gpu& gpu, VkImage image,
                                    VkImageAspectFlagBits aspect) {
  const VkImagePlaneMemoryRequirementsInfo plane{
      VK_STRUCTURE_TYPE_IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO, nullptr, aspect};
  const VkImageMemoryRequirementsInfo2 question{VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2,
                                                &plane, image};
  VkMemoryRequirements2 needs{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
  vkGetImageMemoryRequirements2(gpu.device, &question, &needs);
  return needs.memoryRequirements;
}

// Buffers come and go in memory that otherwise holds leftovers.
void use_parts(const sample::Gpu& gpu, const SharedMemory& memory) {
  const std::span<uint32_t> words = memory.words;
  constexpr size_t kLater = 4096;
  const sample::Buffer result = gpu.create_buffer(2 * sizeof(uint32_t), kEveryUsage);
  const auto expect_in = [&](VkBuffer buffer, const std::vector<uint32_t>& expected) {
    run(gpu, [&](VkCommandBuffer commands) {
      copy(commands, buffer, result.handle, {0, 0, result.bytes.size()});
    });
    expect_result(result.as<uint32_t>(), expected);
  };
  std::ranges::fill(words, kLeftover);
  std::ranges::copy(std::array{1U, 2U}, words.begin());
  std::ranges::copy(std::array{3U, 4U}, words.begin() + kLater);
  VkBuffer first = bind_external_buffer(gpu, memory, 0);
  VkBuffer alias = bind_external_buffer(gpu, memory, 0);
  expect_in(first, {1, 2});
  vkDestroyBuffer(gpu.device, first, nullptr);
  words[1] = 5;
  expect_in(alias, {1, 5});
  vkDestroyBuffer(gpu.device, alias, nullptr);
  words[0] = kLeftover;
  VkBuffer later = bind_external_buffer(gpu, memory, kLater * sizeof(uint32_t));
  expect_in(later, {3, 4});
  vkDestroyBuffer(gpu.device, later, nullptr);
  vkFreeMemory(gpu.device, memory.handle, nullptr);
  gpu.destroy(result);
}

}  // namespace

SCENARIO(leftovers_in_rendering) {
  const sample::Gpu gpu(options_with());
  const Image numbers(gpu, {kDrawn, VK_FORMAT_R32_UINT});
  const Image kept(gpu, {kDrawn});
  const Image depth(gpu, {kTested, VK_FORMAT_D32_SFLOAT, kDepthAspect});
  kept.clear(kBlue);
  const auto use_of = [](VkImageView view, VkAttachmentLoadOp load, VkClearValue value) {
    return VkRenderingAttachmentInfo{.sType = VK_STRUCTURE_TYPE_RENDERING_ATTACHMENT_INFO,
                                     .imageView = view,
                                     .imageLayout = kGeneralLayout,
                                     .loadOp = load,
                                     .clearValue = value};
  };
  const std::array colours{
      use_of(numbers.view, VK_ATTACHMENT_LOAD_OP_CLEAR, clear_value_with(0, 7)),
      use_of(kept.view, VK_ATTACHMENT_LOAD_OP_LOAD, leftover<VkClearValue>()),
      use_of(VK_NULL_HANDLE, VK_ATTACHMENT_LOAD_OP_CLEAR, leftover<VkClearValue>())};
  const auto depth_use =
      use_of(depth.view, VK_ATTACHMENT_LOAD_OP_CLEAR, clear_value_with(0, kHalf));
  VkRenderingInfo rendering = rendering_to(colours[0]);
  rendering.colorAttachmentCount = colours.size();
  rendering.pDepthAttachment = &depth_use;
  run(gpu, [&](VkCommandBuffer commands) {
    numbers.change_layout(commands, VK_IMAGE_LAYOUT_UNDEFINED, kGeneralLayout);
    depth.change_layout(commands, VK_IMAGE_LAYOUT_UNDEFINED, kGeneralLayout);
    vkCmdBeginRendering(commands, &rendering);
    clear_corner(commands, {kColourAspect, 0, clear_value_with(0, 9)});
    clear_corner(commands, {kColourAspect, 1, {colour_of(kRed)}});
    clear_corner(commands, {kDepthAspect, kLeftover, clear_value_with(0, 0)});
    vkCmdEndRendering(commands);
  });
  numbers.expect(kGeneralLayout, with_corner(7, 9));
  kept.expect(kGeneralLayout, with_corner(kBlue, kRed));
  depth.expect(kGeneralLayout, with_corner(kHalf, 0));

  run(gpu, [&](VkCommandBuffer commands) {
    const VkClearValue three = clear_value_with(0, 3);
    const VkClearValue half = clear_value_with(0, kHalf);
    barrier(commands);
    vkCmdClearColorImage(commands, numbers.handle, kGeneralLayout, &three.color, 1, &numbers.whole);
    vkCmdClearDepthStencilImage(commands, depth.handle, kGeneralLayout, &half.depthStencil, 1,
                                &depth.whole);
  });
  numbers.expect(kGeneralLayout, Pixels(kAllPixels, 3));
  depth.expect(kGeneralLayout, Pixels(kAllPixels, kHalf));
}

// Without VK_EXT_depth_range_unrestricted, even an unused depth clear value must be in [0, 1].
SCENARIO(leftovers_in_a_render_pass) {
  const sample::Gpu gpu(options_with({VK_EXT_DEPTH_RANGE_UNRESTRICTED_EXTENSION_NAME}));
  const Image numbers(gpu, {kDrawn, VK_FORMAT_R32_UINT});
  const Image kept(gpu, {kDrawn});
  const Image stencil(gpu, {kTested, VK_FORMAT_D32_SFLOAT_S8_UINT, kDepthAspect | kStencilAspect});
  kept.clear(kBlue);
  VkRenderPass pass = create_two_subpasses(gpu);
  const std::array views{numbers.view, kept.view, stencil.view};
  VkFramebuffer framebuffer = make(gpu, vkCreateFramebuffer,
                                   {VK_STRUCTURE_TYPE_FRAMEBUFFER_CREATE_INFO, nullptr, 0, pass,
                                    views.size(), views.data(), kSide, kSide, 1});
  VkCommandBuffer secondary =
      begin_inheriting(gpu, {VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO, nullptr, pass, 0});
  clear_corner(secondary, {kColourAspect, 0, clear_value_with(0, 9)});
  clear_corner(secondary, {kStencilAspect, kLeftover, clear_value_with(1, 6)});
  sample::check(vkEndCommandBuffer(secondary), "vkEndCommandBuffer");

  const std::array values{clear_value_with(0, 7), leftover<VkClearValue>(), clear_value_with(1, 5),
                          leftover<VkClearValue>()};
  const VkRenderPassBeginInfo begin{VK_STRUCTURE_TYPE_RENDER_PASS_BEGIN_INFO,
                                    nullptr,
                                    pass,
                                    framebuffer,
                                    kEverywhere,
                                    values.size(),
                                    values.data()};
  run(gpu, [&](VkCommandBuffer commands) {
    numbers.change_layout(commands, VK_IMAGE_LAYOUT_UNDEFINED, kGeneralLayout);
    stencil.change_layout(commands, VK_IMAGE_LAYOUT_UNDEFINED, kGeneralLayout);
    vkCmdBeginRenderPass(commands, &begin, VK_SUBPASS_CONTENTS_SECONDARY_COMMAND_BUFFERS);
    vkCmdExecuteCommands(commands, 1, &secondary);
    vkCmdNextSubpass(commands, VK_SUBPASS_CONTENTS_INLINE);
    clear_corner(commands, {kColourAspect, 0, {colour_of(kGreen)}});
    vkCmdEndRenderPass(commands);
  });
  numbers.expect(kGeneralLayout, with_corner(7, 9));
  kept.expect(kGeneralLayout, with_corner(kBlue, kGreen));
  vkDestroyFramebuffer(gpu.device, framebuffer, nullptr);
  vkDestroyRenderPass(gpu.device, pass, nullptr);
}

SCENARIO(leftovers_in_pipelines) {
  const sample::Gpu gpu(options_with());
  VkSampler sampler = make(gpu, vkCreateSampler,
                           {.sType = VK_STRUCTURE_TYPE_SAMPLER_CREATE_INFO,
                            .maxAnisotropy = leftover<float>(),
                            .compareOp = leftover<VkCompareOp>()});
  const VkSpecializationMapEntry entry{0, 4, 4};
  const std::array data{kLeftover, 42U, kLeftover};
  const VkSpecializationInfo constants{1, &entry, sizeof data, data.data()};
  std::array stages{stage_of(VK_SHADER_STAGE_VERTEX_BIT, gpu.create_shader(cover_shader())),
                    stage_of(VK_SHADER_STAGE_FRAGMENT_BIT, gpu.create_shader(paint_shader()))};
  stages[1].pSpecializationInfo = &constants;
  DrawingState state;
  auto feedback = leftover<std::array<VkPipelineCreationFeedback, 3>>();
  const VkPipelineCreationFeedbackCreateInfo asked{
      VK_STRUCTURE_TYPE_PIPELINE_CREATION_FEEDBACK_CREATE_INFO, &state.formats, feedback.data(), 2,
      &feedback[1]};
  state.raster.depthBiasConstantFactor = state.raster.depthBiasSlopeFactor = leftover<float>();
  state.samples.minSampleShading = leftover<float>();
  state.blend.logicOp = leftover<VkLogicOp>();
  std::ranges::fill(state.blend.blendConstants, leftover<float>());
  VkPipelineLayout layout = create_paint_layout(gpu);
  VkPipeline pipeline = create_pipeline(
      gpu, {VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO, &asked, 0, 2, stages.data(),
            &state.vertices, &state.assembly, nullptr, &state.viewports, &state.raster,
            &state.samples, &state.depth, &state.blend, &state.dynamic, layout, VK_NULL_HANDLE, 0,
            VK_NULL_HANDLE, kLeftover});

  const Image target(gpu, {kDrawn});
  VkCommandBuffer commands = gpu.record([&](VkCommandBuffer into) {
    const VkRenderingAttachmentInfo attachment = cleared_to(kBlue, target);
    const VkRenderingInfo rendering = rendering_to(attachment);
    target.change_layout(into, VK_IMAGE_LAYOUT_UNDEFINED, attachment.imageLayout);
    vkCmdBeginRendering(into, &rendering);
    vkCmdBindPipeline(into, VK_PIPELINE_BIND_POINT_GRAPHICS, pipeline);
    paint(into, layout, kCorner, kRed);
    vkCmdEndRendering(into);
  });
  const std::array semaphores{gpu.create_semaphore(),
                              gpu.create_semaphore(VK_SEMAPHORE_TYPE_TIMELINE)};
  const std::array<uint64_t, 2> values{leftover<uint64_t>(), 8};
  const VkTimelineSemaphoreSubmitInfo timelines{
      VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, nullptr, 0, nullptr, 2, values.data()};
  const VkSubmitInfo submit{VK_STRUCTURE_TYPE_SUBMIT_INFO,
                            &timelines,
                            0,
                            nullptr,
                            nullptr,
                            1,
                            &commands,
                            2,
                            semaphores.data()};
  sample::check(vkQueueSubmit(gpu.queue, 1, &submit, VK_NULL_HANDLE), "vkQueueSubmit");
  target.expect(VK_IMAGE_LAYOUT_ATTACHMENT_OPTIMAL, with_corner(kBlue, kRed));

  for (size_t i = 0; i < 2; ++i) {
    vkDestroySemaphore(gpu.device, semaphores[i], nullptr);
    vkDestroyShaderModule(gpu.device, stages[i].module, nullptr);
  }
  vkDestroyPipeline(gpu.device, pipeline, nullptr);
  vkDestroyPipelineLayout(gpu.device, layout, nullptr);
  vkDestroySampler(gpu.device, sampler, nullptr);
}

// Of three queries, the last is never written.
SCENARIO(leftovers_in_query_results, .driver = Driver::Executing) {
  const sample::Gpu gpu;
  VkQueryPool pool = make(gpu, vkCreateQueryPool,
                          {VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, nullptr, 0,
                           VK_QUERY_TYPE_OCCLUSION, 3, kLeftover});
  run(gpu, [&](VkCommandBuffer commands) {
    vkCmdResetQueryPool(commands, pool, 0, 3);
    for (const uint32_t query : {0U, 1U}) {
      vkCmdBeginQuery(commands, pool, query, 0);
      vkCmdEndQuery(commands, pool, query);
    }
  });
  const auto read = [&](uint32_t count, VkQueryResultFlags flags) {
    auto results = leftover<std::array<uint32_t, 10>>();
    return vkGetQueryPoolResults(gpu.device, pool, 0, count, sizeof results, results.data(),
                                 3 * sizeof(uint32_t), flags);
  };
  require(read(2, VK_QUERY_RESULT_WAIT_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT) == VK_SUCCESS,
          "results");
  require(read(3, VK_QUERY_RESULT_WITH_AVAILABILITY_BIT) == VK_NOT_READY, "a missing result");
  require(read(3, 0) == VK_NOT_READY, "a missing result");
  vkDestroyQueryPool(gpu.device, pool, nullptr);
}

// Prints which outputs the driver left unchanged. On a driver without NVIDIA's shading rate images,
// that should be all. With the argument "counters" it also queries AMD's structs, which older
// validation layers do not know.
SCENARIO(leftovers_in_answers) {
  const sample::Gpu gpu(options_with());
  auto unknown = leftover_struct<VkPhysicalDeviceShadingRateImagePropertiesNV>(
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SHADING_RATE_IMAGE_PROPERTIES_NV);
  auto ids = leftover_struct<VkPhysicalDeviceIDProperties>(
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ID_PROPERTIES, &unknown);
  auto properties = leftover_struct<VkPhysicalDeviceProperties2>(
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &ids);
  // The second answer is the same as what the struct already holds.
  for (int i = 0; i < 2; ++i) {
    vkGetPhysicalDeviceProperties2(gpu.physical_device, &properties);
    std::puts(unknown.shadingRatePaletteSize == kLeftover ? "untouched" : "written");
  }
  auto blocks = leftover<std::array<VkGpaPerfBlockPropertiesAMD, 2>>();
  auto list = leftover_struct<VkPhysicalDeviceGpaPropertiesAMD>(
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_GPA_PROPERTIES_AMD);
  list.perfBlockCount = blocks.size();
  list.pPerfBlocks = blocks.data();
  properties.pNext = &list;
  if (!arguments.empty()) {
    vkGetPhysicalDeviceProperties2(gpu.physical_device, &properties);
  }

  auto feature = leftover_struct<VkPhysicalDeviceShadingRateImageFeaturesNV>(
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SHADING_RATE_IMAGE_FEATURES_NV);
  auto features = leftover_struct<VkPhysicalDeviceFeatures2>(
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, &feature);
  vkGetPhysicalDeviceFeatures2(gpu.physical_device, &features);
  std::puts(feature.shadingRateImage == kLeftover ? "untouched" : "written");

  auto memory = leftover<VkPhysicalDeviceMemoryProperties>();
  vkGetPhysicalDeviceMemoryProperties(gpu.physical_device, &memory);
  auto extensions = leftover<std::array<VkExtensionProperties, 3>>();
  uint32_t count = 2;
  require(vkEnumerateDeviceExtensionProperties(gpu.physical_device, nullptr, &count,
                                               extensions.data()) == VK_INCOMPLETE,
          "more extensions");
}

// Rows of 2 texels lie 3 apart, and layers of 2 rows lie 3 rows apart.
SCENARIO(leftovers_in_host_copies) {
  VkPhysicalDeviceHostImageCopyFeatures feature{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_HOST_IMAGE_COPY_FEATURES, nullptr, VK_TRUE};
  const sample::Gpu gpu(options_with({VK_EXT_HOST_IMAGE_COPY_EXTENSION_NAME}, &feature));
  const Image image(gpu, {.usage = kCopied | VK_IMAGE_USAGE_HOST_TRANSFER_BIT, .layers = 2});
  image.clear(kBlue);
  auto source = leftover<std::array<Pixel, 14>>();
  auto target = source;
  for (const Pixel at : {0, 1, 3, 4, 9, 10, 12, 13}) {
    source[at] = at + 1;
  }
  const VkMemoryToImageCopy up{VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY,
                               nullptr,
                               source.data(),
                               3,
                               3,
                               {kColourAspect, 0, 0, 2},
                               {},
                               {2, 2, 1}};
  const VkImageToMemoryCopy down{VK_STRUCTURE_TYPE_IMAGE_TO_MEMORY_COPY,
                                 nullptr,
                                 target.data(),
                                 3,
                                 3,
                                 up.imageSubresource,
                                 {},
                                 up.imageExtent};
  const VkCopyMemoryToImageInfo upload{VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO,
                                       nullptr,
                                       0,
                                       image.handle,
                                       kGeneralLayout,
                                       1,
                                       &up};
  const VkCopyImageToMemoryInfo download{VK_STRUCTURE_TYPE_COPY_IMAGE_TO_MEMORY_INFO,
                                         nullptr,
                                         0,
                                         image.handle,
                                         kGeneralLayout,
                                         1,
                                         &down};
  sample::check(DEVICE_FUNCTION(gpu, vkCopyMemoryToImageEXT)(gpu.device, &upload), "uploading");
  sample::check(DEVICE_FUNCTION(gpu, vkCopyImageToMemoryEXT)(gpu.device, &download), "downloading");
  verify(source == target, "the same texels and the same gaps");
}

SCENARIO(leftovers_in_an_imported_pointer) {
  const sample::Gpu gpu({.device_extensions = {VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME}});
  use_parts(gpu, import_pages(gpu, gpu.memory_types(sample::kMappable)));
}

// A sparse buffer's page is full of S, and an image's planes of P.
SCENARIO(leftovers_in_pages_and_planes) {
  const VkPhysicalDeviceFeatures2 features{
      VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, nullptr, {.sparseBinding = VK_TRUE}};
  const sample::Gpu gpu(
      {.device_extensions = {VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME}, .features = &features});
  require_sparse_queue(gpu);
  const VkExternalMemoryBufferCreateInfo external_buffer{
      VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO, nullptr, kHostPointer};
  VkBuffer buffer = make(gpu, vkCreateBuffer,
                         {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, &external_buffer,
                          VK_BUFFER_CREATE_SPARSE_BINDING_BIT, 4096, kEveryUsage});
  const VkExternalMemoryImageCreateInfo external_image{
      VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO, nullptr, kHostPointer};
  VkImageCreateInfo info = plain_image(VK_FORMAT_G8_B8R8_2PLANE_420_UNORM, kCopied);
  info.pNext = &external_image;
  info.flags = VK_IMAGE_CREATE_DISJOINT_BIT;
  info.tiling = VK_IMAGE_TILING_LINEAR;
  VkImage image = create_image(gpu, info);

  const std::array<VkBindImagePlaneMemoryInfo, 2> planes{
      {{VK_STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO, nullptr, VK_IMAGE_ASPECT_PLANE_0_BIT},
       {VK_STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO, nullptr, VK_IMAGE_ASPECT_PLANE_1_BIT}}};
  const std::array needs{needs_of(gpu, buffer), needs_of_plane(gpu, image, planes[0].planeAspect),
                         needs_of_plane(gpu, image, planes[1].planeAspect)};
  const SharedMemory pages =
      import_pages(gpu, for_both(needs[0], for_both(needs[1], needs[2])).memoryTypeBits);
  std::ranges::fill(pages.words, kLeftover);
  // Leave a gap before each part, which keeps its leftovers.
  VkDeviceSize end = 0;
  const auto place = [&](const VkMemoryRequirements& part, char filling) {
    const VkDeviceSize offset = round_up(end + 4096, part.alignment);
    end = offset + part.size;
    sample::require_support(end <= SharedMemory::kSize, "small sparse pages and planes");
    std::ranges::fill(std::as_writable_bytes(pages.words).subspan(offset, part.size),
                      static_cast<std::byte>(filling));
    return offset;
  };
  const VkSparseMemoryBind page{0, needs[0].size, pages.handle, place(needs[0], 'S')};
  std::array<VkBindImageMemoryInfo, 2> binds{};
  for (size_t i = 0; i < binds.size(); ++i) {
    binds[i] = {VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, &planes[i], image, pages.handle,
                place(needs[1 + i], 'P')};
  }
  sample::check(vkBindImageMemory2(gpu.device, binds.size(), binds.data()), "vkBindImageMemory2");
  const VkSparseBufferMemoryBindInfo sparse{buffer, 1, &page};
  const VkBindSparseInfo batch{VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, nullptr, 0, nullptr, 1, &sparse};
  sample::check(vkQueueBindSparse(gpu.queue, 1, &batch, VK_NULL_HANDLE), "vkQueueBindSparse");
  exit_without_cleaning_up();
}

// The exporter has a device of its own, which submits nothing, as if it were another process.
SCENARIO(leftovers_in_an_imported_file) {
  const sample::Options options{.device_extensions = {VK_KHR_EXTERNAL_MEMORY_FD_EXTENSION_NAME}};
  const sample::Gpu other(options);
  const SharedMemory exported = allocate_exportable(other);
  const int file = export_file(other, exported.handle);
  const sample::Gpu gpu(options);
  use_parts(gpu, import_file(gpu, file, exported));
  vkFreeMemory(other.device, exported.handle, nullptr);
}

}  // namespace scenario::engine
