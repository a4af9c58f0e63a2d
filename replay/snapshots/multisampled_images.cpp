#include "replay/snapshots/multisampled_images.h"

namespace vkreel::replay {
namespace {

using enum api::Command;

namespace shaders {
constexpr uint32_t kCover[] = {
#include "shaders/cover.vert.inc"
};
// Each of these defines an array that has its name.
#include "shaders/layers_to_depth.inc"
#include "shaders/layers_to_float.inc"
#include "shaders/layers_to_int.inc"
#include "shaders/layers_to_stencil.inc"
#include "shaders/layers_to_uint.inc"
#include "shaders/samples_to_depth.inc"
#include "shaders/samples_to_float.inc"
#include "shaders/samples_to_int.inc"
#include "shaders/samples_to_stencil.inc"
#include "shaders/samples_to_uint.inc"
}  // namespace shaders

using Code = std::span<const uint32_t>;

Code shader_for(VkFormat format, VkImageAspectFlags aspect, CopyDirection direction) {
  using namespace shaders;
  const std::string name = api::to_string(format);
  const auto pick = [&](Code out, Code in) {
    return direction == CopyDirection::FromImage ? out : in;
  };
  return aspect == VK_IMAGE_ASPECT_DEPTH_BIT       ? pick(samples_to_depth, layers_to_depth)
         : aspect == VK_IMAGE_ASPECT_STENCIL_BIT   ? pick(samples_to_stencil, layers_to_stencil)
         : name.find("_UINT") != std::string::npos ? pick(samples_to_uint, layers_to_uint)
         : name.find("_SINT") != std::string::npos ? pick(samples_to_int, layers_to_int)
                                                   : pick(samples_to_float, layers_to_float);
}

// The UNORM format with the same bits, since a conversion to and from sRGB need not be exact.
VkFormat without_srgb(VkFormat format) {
  constexpr int kFromUnorm = VK_FORMAT_R8_SRGB - VK_FORMAT_R8_UNORM;
  return format <= VK_FORMAT_A8B8G8R8_SRGB_PACK32 &&
                 api::to_string(format).find("_SRGB") != std::string::npos
             ? static_cast<VkFormat>(format - kFromUnorm)
             : format;
}

// The two images of its own are always in the general layout.
class MultisampleCopy {
 public:
  MultisampleCopy(const Device& device, gpu::OneShotCommands& commands,
                  const trace::ImageForm& form, CopyDirection direction)
      : device_(device),
        commands_(commands),
        direction_(direction),
        format_(without_srgb(form.format)),
        aspects_(trace::copied_aspects(format_)),
        samples_(form.samples),
        extent_{form.extent.width, form.extent.height},
        multisampled_(make_image(samples_, 1)),
        layered_(make_image(1, samples_)) {
    make_pass();
    make_layouts();
  }

  void copy(VkImage image, VkBuffer buffer, std::span<const trace::Slab> slabs) {
    const fb::ImagePart& part = *slabs[0].part;
    VkImageCopy region{{part.stored(), 0, part.layer(), 1},
                       {},
                       {part.stored(), 0, 0, 1},
                       {},
                       {extent_.width, extent_.height, 1}};
    const auto copy_slabs = [&] {
      for (const trace::Slab& slab : slabs) {
        copy_slab(commands_, layered_, kGeneral, slab.sample, buffer, slab, direction_);
        commands_.barrier();
      }
    };
    if (direction_ == CopyDirection::FromImage) {
      commands_.record<vkCmdCopyImage>(image, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, multisampled_,
                                       kGeneral, 1U, &region);
      draw(slabs);
      copy_slabs();
    } else {
      copy_slabs();
      draw(slabs);
      std::swap(region.srcSubresource, region.dstSubresource);
      commands_.record<vkCmdCopyImage>(multisampled_, kGeneral, image,
                                       VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1U, &region);
      commands_.barrier();
    }
  }

 private:
  static constexpr VkImageLayout kGeneral = VK_IMAGE_LAYOUT_GENERAL;

  struct PushConstants {
    uint32_t index;
    uint32_t bit;
  };
  struct DrawObjects {
    VkPipeline pipeline;
    VkDescriptorSet source;
    VkFramebuffer target;
  };

  bool is_colour() const { return aspects_ == VK_IMAGE_ASPECT_COLOR_BIT; }
  bool reads_image() const { return direction_ == CopyDirection::FromImage; }
  VkSampleCountFlagBits drawn_samples() const {
    return static_cast<VkSampleCountFlagBits>(reads_image() ? 1 : samples_);
  }

  VkImage make_image(uint32_t samples, uint32_t layers) {
    const bool is_source = reads_image() == (samples > 1);
    auto info = api::make<VkImageCreateInfo>();
    info.imageType = VK_IMAGE_TYPE_2D;
    info.format = format_;
    info.extent = {extent_.width, extent_.height, 1};
    info.mipLevels = 1;
    info.arrayLayers = layers;
    info.samples = static_cast<VkSampleCountFlagBits>(samples);
    info.usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT |
                 (is_source     ? VK_IMAGE_USAGE_SAMPLED_BIT
                  : is_colour() ? VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT
                                : VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT);
    VkImageFormatProperties most{};
    if (device_.instance->functions.call<vkGetPhysicalDeviceImageFormatProperties>(
            device_.physical_device, format_, info.imageType, info.tiling, info.usage, 0U, &most) !=
            VK_SUCCESS ||
        (most.sampleCounts & samples) == 0) {
      throw Error("this GPU's shaders cannot copy " + api::to_string(format_) + " images with " +
                  std::to_string(samples_) + " samples");
    }
    VkImage image = commands_.keep(gpu::create_image(device_, info)).handle.get();
    commands_.barrier(std::array{gpu::layout_transition(image, {aspects_, 0, 1, 0, layers},
                                                        VK_IMAGE_LAYOUT_UNDEFINED, kGeneral)});
    return image;
  }

  VkImageView make_view(VkImage image, VkImageAspectFlags aspects, uint32_t layer, uint32_t count) {
    auto info = api::make<VkImageViewCreateInfo>();
    info.image = image;
    info.viewType = count > 1 ? VK_IMAGE_VIEW_TYPE_2D_ARRAY : VK_IMAGE_VIEW_TYPE_2D;
    info.format = format_;
    info.subresourceRange = {aspects, 0, 1, layer, count};
    return commands_.create<vkCreateImageView, vkDestroyImageView, VkImageView>(info);
  }

  void make_pass() {
    const VkAttachmentDescription attachment{0,
                                             format_,
                                             drawn_samples(),
                                             VK_ATTACHMENT_LOAD_OP_LOAD,
                                             VK_ATTACHMENT_STORE_OP_STORE,
                                             VK_ATTACHMENT_LOAD_OP_LOAD,
                                             VK_ATTACHMENT_STORE_OP_STORE,
                                             kGeneral,
                                             kGeneral};
    const VkAttachmentReference reference{0, kGeneral};
    VkSubpassDescription subpass{};
    subpass.colorAttachmentCount = is_colour() ? 1 : 0;
    (is_colour() ? subpass.pColorAttachments : subpass.pDepthStencilAttachment) = &reference;
    auto info = api::make<VkRenderPassCreateInfo>();
    info.attachmentCount = info.subpassCount = 1;
    info.pAttachments = &attachment;
    info.pSubpasses = &subpass;
    pass_ = commands_.create<vkCreateRenderPass, vkDestroyRenderPass, VkRenderPass>(info);
  }

  void make_layouts() {
    const VkDescriptorSetLayoutBinding binding{0, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, 1,
                                               VK_SHADER_STAGE_FRAGMENT_BIT, nullptr};
    auto set = api::make<VkDescriptorSetLayoutCreateInfo>();
    set.bindingCount = 1;
    set.pBindings = &binding;
    set_layout_ = commands_.create<vkCreateDescriptorSetLayout, vkDestroyDescriptorSetLayout,
                                   VkDescriptorSetLayout>(set);
    const VkPushConstantRange constants{VK_SHADER_STAGE_FRAGMENT_BIT, 0, sizeof(PushConstants)};
    auto info = api::make<VkPipelineLayoutCreateInfo>();
    info.setLayoutCount = info.pushConstantRangeCount = 1;
    info.pSetLayouts = &set_layout_;
    info.pPushConstantRanges = &constants;
    layout_ =
        commands_.create<vkCreatePipelineLayout, vkDestroyPipelineLayout, VkPipelineLayout>(info);
  }

  VkDescriptorSet make_source(VkImageAspectFlags aspect) {
    const VkDescriptorPoolSize size{VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, 1};
    auto pool = api::make<VkDescriptorPoolCreateInfo>();
    pool.maxSets = pool.poolSizeCount = 1;
    pool.pPoolSizes = &size;
    auto info = api::make<VkDescriptorSetAllocateInfo>();
    info.descriptorPool =
        commands_.create<vkCreateDescriptorPool, vkDestroyDescriptorPool, VkDescriptorPool>(pool);
    info.descriptorSetCount = 1;
    info.pSetLayouts = &set_layout_;
    auto write = api::make<VkWriteDescriptorSet>();
    gpu::require(device_.call<vkAllocateDescriptorSets>(&info, &write.dstSet),
                 "vkAllocateDescriptorSets");
    const VkDescriptorImageInfo image{VK_NULL_HANDLE,
                                      make_view(reads_image() ? multisampled_ : layered_, aspect, 0,
                                                reads_image() ? 1 : samples_),
                                      kGeneral};
    write.descriptorCount = 1;
    write.descriptorType = size.type;
    write.pImageInfo = &image;
    device_.call<vkUpdateDescriptorSets>(1U, &write, 0U, nullptr);
    return write.dstSet;
  }

  VkFramebuffer make_target(uint32_t sample) {
    VkImageView view = make_view(reads_image() ? layered_ : multisampled_, aspects_,
                                 reads_image() ? sample : 0, 1);
    auto info = api::make<VkFramebufferCreateInfo>();
    info.renderPass = pass_;
    info.attachmentCount = info.layers = 1;
    info.pAttachments = &view;
    info.width = extent_.width;
    info.height = extent_.height;
    return commands_.create<vkCreateFramebuffer, vkDestroyFramebuffer, VkFramebuffer>(info);
  }

  VkPipelineShaderStageCreateInfo make_stage(VkShaderStageFlagBits which, Code code) {
    auto module = api::make<VkShaderModuleCreateInfo>();
    module.codeSize = code.size_bytes();
    module.pCode = code.data();
    auto stage = api::make<VkPipelineShaderStageCreateInfo>();
    stage.stage = which;
    stage.module =
        commands_.create<vkCreateShaderModule, vkDestroyShaderModule, VkShaderModule>(module);
    stage.pName = "main";
    return stage;
  }

  VkPipeline make_pipeline(VkImageAspectFlags aspect, uint32_t sample) {
    const std::array stages{
        make_stage(VK_SHADER_STAGE_VERTEX_BIT, shaders::kCover),
        make_stage(VK_SHADER_STAGE_FRAGMENT_BIT, shader_for(format_, aspect, direction_))};
    const auto input = api::make<VkPipelineVertexInputStateCreateInfo>();
    auto assembly = api::make<VkPipelineInputAssemblyStateCreateInfo>();
    assembly.topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST;
    const VkViewport viewport{
        0, 0, static_cast<float>(extent_.width), static_cast<float>(extent_.height), 0, 1};
    const VkRect2D scissor{{}, extent_};
    auto view = api::make<VkPipelineViewportStateCreateInfo>();
    view.viewportCount = view.scissorCount = 1;
    view.pViewports = &viewport;
    view.pScissors = &scissor;
    auto raster = api::make<VkPipelineRasterizationStateCreateInfo>();
    raster.lineWidth = 1;
    std::array<VkSampleMask, 2> mask{};
    mask[reads_image() ? 0 : sample / 32] = 1U << (reads_image() ? 0 : sample % 32);
    auto multisample = api::make<VkPipelineMultisampleStateCreateInfo>();
    multisample.rasterizationSamples = drawn_samples();
    multisample.pSampleMask = mask.data();
    auto tests = api::make<VkPipelineDepthStencilStateCreateInfo>();
    tests.depthTestEnable = tests.depthWriteEnable = aspect == VK_IMAGE_ASPECT_DEPTH_BIT ? 1 : 0;
    tests.depthCompareOp = tests.front.compareOp = VK_COMPARE_OP_ALWAYS;
    tests.stencilTestEnable = aspect == VK_IMAGE_ASPECT_STENCIL_BIT ? 1 : 0;
    tests.front.passOp = VK_STENCIL_OP_REPLACE;
    tests.front.reference = UINT8_MAX;
    tests.back = tests.front;
    VkPipelineColorBlendAttachmentState channels{};
    channels.colorWriteMask = VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_G_BIT |
                              VK_COLOR_COMPONENT_B_BIT | VK_COLOR_COMPONENT_A_BIT;
    auto blend = api::make<VkPipelineColorBlendStateCreateInfo>();
    blend.attachmentCount = is_colour() ? 1 : 0;
    blend.pAttachments = &channels;
    const VkDynamicState write_mask = VK_DYNAMIC_STATE_STENCIL_WRITE_MASK;
    auto dynamic = api::make<VkPipelineDynamicStateCreateInfo>();
    dynamic.dynamicStateCount = 1;
    dynamic.pDynamicStates = &write_mask;

    auto info = api::make<VkGraphicsPipelineCreateInfo>();
    info.stageCount = stages.size();
    info.pStages = stages.data();
    info.pVertexInputState = &input;
    info.pInputAssemblyState = &assembly;
    info.pViewportState = &view;
    info.pRasterizationState = &raster;
    info.pMultisampleState = &multisample;
    info.pDepthStencilState = &tests;
    info.pColorBlendState = &blend;
    info.pDynamicState = &dynamic;
    info.layout = layout_;
    info.renderPass = pass_;
    VkPipeline pipeline = VK_NULL_HANDLE;
    gpu::require(
        device_.call<vkCreateGraphicsPipelines>(VkPipelineCache{}, 1U, &info, nullptr, &pipeline),
        "vkCreateGraphicsPipelines");
    return commands_.keep(gpu::Owned<VkPipeline, vkDestroyPipeline>(device_, pipeline)).get();
  }

  void draw(std::span<const trace::Slab> slabs) {
    if (!is_colour()) {
      const VkClearDepthStencilValue zero{};
      const VkImageSubresourceRange all{aspects_, 0, 1, 0, VK_REMAINING_ARRAY_LAYERS};
      commands_.record<vkCmdClearDepthStencilImage>(reads_image() ? layered_ : multisampled_,
                                                    kGeneral, &zero, 1U, &all);
    }
    for (const trace::Slab& slab : slabs) {
      commands_.barrier();
      draw(slab.aspect, slab.sample);
    }
    commands_.barrier();
  }

  void draw(VkImageAspectFlags aspect, uint32_t sample) {
    DrawObjects& drawing = drawings_[{aspect, sample}];
    if (drawing.pipeline == VK_NULL_HANDLE) {
      drawing = {make_pipeline(aspect, sample), make_source(aspect), make_target(sample)};
    }
    auto begin = api::make<VkRenderPassBeginInfo>();
    begin.renderPass = pass_;
    begin.framebuffer = drawing.target;
    begin.renderArea.extent = extent_;
    commands_.record<vkCmdBeginRenderPass>(&begin, VK_SUBPASS_CONTENTS_INLINE);
    commands_.record<vkCmdBindPipeline>(VK_PIPELINE_BIND_POINT_GRAPHICS, drawing.pipeline);
    commands_.record<vkCmdBindDescriptorSets>(VK_PIPELINE_BIND_POINT_GRAPHICS, layout_, 0U, 1U,
                                              &drawing.source, 0U, nullptr);
    for (uint32_t bit = 0; bit < (aspect == VK_IMAGE_ASPECT_STENCIL_BIT ? 8 : 1); ++bit) {
      const PushConstants choice{sample, 1U << bit};
      commands_.record<vkCmdPushConstants>(layout_, VK_SHADER_STAGE_FRAGMENT_BIT, 0U,
                                           uint32_t{sizeof choice}, &choice);
      commands_.record<vkCmdSetStencilWriteMask>(VK_STENCIL_FACE_FRONT_AND_BACK, choice.bit);
      commands_.record<vkCmdDraw>(3U, 1U, 0U, 0U);
    }
    commands_.record<vkCmdEndRenderPass>();
  }

  const Device& device_;
  gpu::OneShotCommands& commands_;
  CopyDirection direction_;
  VkFormat format_;
  VkImageAspectFlags aspects_;
  uint32_t samples_;
  VkExtent2D extent_;
  VkImage multisampled_;
  VkImage layered_;
  VkRenderPass pass_ = VK_NULL_HANDLE;
  VkDescriptorSetLayout set_layout_ = VK_NULL_HANDLE;
  VkPipelineLayout layout_ = VK_NULL_HANDLE;
  std::map<std::pair<VkImageAspectFlags, uint32_t>, DrawObjects> drawings_;
};

}  // namespace

void copy_slab(const gpu::OneShotCommands& commands, VkImage image, VkImageLayout layout,
               uint32_t layer, VkBuffer buffer, const trace::Slab& slab, CopyDirection direction) {
  const VkBufferImageCopy region{slab.offset, 0, 0, {slab.aspect, slab.part->level(), layer, 1}, {},
                                 slab.extent};
  if (direction == CopyDirection::FromImage) {
    commands.record<vkCmdCopyImageToBuffer>(image, layout, buffer, 1U, &region);
  } else {
    commands.record<vkCmdCopyBufferToImage>(buffer, image, layout, 1U, &region);
  }
}

void copy_samples(const Device& device, gpu::OneShotCommands& commands, VkImage image,
                  const trace::ImageForm& form, VkBuffer buffer, std::span<const trace::Slab> slabs,
                  CopyDirection direction) {
  MultisampleCopy copy(device, commands, form, direction);
  while (!slabs.empty()) {
    const auto count = std::ranges::count(slabs, slabs[0].part, &trace::Slab::part);
    copy.copy(image, buffer, slabs.first(count));
    slabs = slabs.subspan(count);
  }
}

}  // namespace vkreel::replay
