#include "capture_layer/memory/resources.h"

#include "capture_layer/session.h"
#include "generated/codec_rules.h"
#include "trace_format/api/queries.h"
#include "vk_common/spirv.h"
#include "vk_common/tensors.h"

namespace vkreel::layer {

namespace {

using enum api::Command;
using Type = api::HandleType;
namespace args = api::args;

template <Type Which, typename Handle>
void add_resource(Call& call, Handle handle, Resource resource) {
  call.attach<Which>(handle, std::make_shared<Resource>(std::move(resource)));
}

// A usage of 0 stands for one that is in the pNext chain.
bool allows_writes(VkFlags usage, VkFlags read_only) {
  return usage == 0 || (usage & ~read_only) != 0;
}

void track_buffer(Call& call) {
  constexpr VkBufferUsageFlags kReadOnly =
      VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT |
      VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_INDEX_BUFFER_BIT |
      VK_BUFFER_USAGE_VERTEX_BUFFER_BIT | VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT;
  const auto& create = call.arguments<args::vkCreateBuffer>();
  add_resource<Type::VkBuffer>(call, *create.pBuffer,
                               {.size = create.pCreateInfo->size,
                                .shape = {},
                                .is_writable = allows_writes(create.pCreateInfo->usage, kReadOnly),
                                .memory = {}});
}

void track_image(Call& call) {
  const auto& create = call.arguments<args::vkCreateImage>();
  const VkImageCreateInfo& info = *create.pCreateInfo;
  const auto* wide = api::find_in_chain<VkImageCreateFlags2CreateInfoKHR>(info.pNext);
  const VkImageCreateFlags2KHR flags = wide != nullptr ? wide->flags : info.flags;
  add_resource<Type::VkImage>(
      call, *create.pImage,
      {.shape = {info.format, info.arrayLayers},
       .opaque = info.tiling == VK_IMAGE_TILING_OPTIMAL,
       .disjoint = (flags & VK_IMAGE_CREATE_DISJOINT_BIT) != 0,
       .is_writable =
           allows_writes(info.usage, VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_SAMPLED_BIT),
       .memory = {}});
}

void track_tensor(Call& call) {
  const auto& create = call.arguments<args::vkCreateTensorARM>();
  add_resource<Type::VkTensorARM>(
      call, *create.pTensor,
      {.size = common::linear_tensor_bytes(*create.pCreateInfo).value_or(0),
       .shape = {},
       .opaque = common::is_optimal_tensor(*create.pCreateInfo),
       .memory = {}});
}

void track_swapchain_images(Call& call) {
  const auto& get = call.arguments<args::vkGetSwapchainImagesKHR>();
  if (const Swapchain* swapchain = call.details<Type::VkSwapchainKHR>(get.swapchain)) {
    for (Object* image : call.thread.new_objects) {
      image->details =
          std::make_shared<Resource>(Resource{.shape = swapchain->shape, .memory = {}});
    }
  }
}

void track_query_pool(Call& call) {
  const auto& create = call.arguments<args::vkCreateQueryPool>();
  const QueryPool pool{api::values_per_query(*create.pCreateInfo),
                       api::counts_work(create.pCreateInfo->queryType)};
  call.attach<Type::VkQueryPool>(*create.pQueryPool, std::make_shared<QueryPool>(pool));
}

void bind(Call& call, Resource* resource, VkDeviceMemory memory, uint64_t offset, auto size_of) {
  auto allocation = call.shared_details<Type::VkDeviceMemory>(memory);
  if (resource == nullptr || !allocation) {
    return;
  }
  if (resource->opaque && allocation->is_imported()) {
    call.note("optimal image in imported memory: its contents are missing");
  }
  const Range range = allocation->all().part(offset, size_of());
  call.thread.session.memory().bind(*resource, {std::move(allocation), range, resource->opaque});
}

void bind_buffer(Call& call, const auto& info, uint64_t offset) {
  Resource* buffer = call.details<Type::VkBuffer>(info.buffer);
  bind(call, buffer, info.memory, offset, [&] { return buffer->size; });
}

uint64_t size_of_plane(const Call& call, VkImage image, VkImageAspectFlagBits aspect) {
  auto plane = api::make<VkImagePlaneMemoryRequirementsInfo>();
  plane.planeAspect = aspect;
  auto query = api::make<VkImageMemoryRequirementsInfo2>(&plane);
  query.image = image;
  auto needs = api::make<VkMemoryRequirements2>();
  call.dispatch->device.call<vkGetImageMemoryRequirements2>(&query, &needs);
  return needs.memoryRequirements.size;
}

void bind_image(Call& call, const auto& info, uint64_t offset, const void* chain = nullptr) {
  Resource* image = call.details<Type::VkImage>(info.image);
  bind(call, image, info.memory, offset, [&] {
    if (image->disjoint) {
      const auto* plane = api::find_in_chain<VkBindImagePlaneMemoryInfo>(chain);
      return plane != nullptr ? size_of_plane(call, info.image, plane->planeAspect) : 0;
    }
    VkMemoryRequirements needs{};
    call.dispatch->device.call<vkGetImageMemoryRequirements>(info.image, &needs);
    return needs.size;
  });
}

void bind_tensor(Call& call, const VkBindTensorMemoryInfoARM& info) {
  Resource* tensor = call.details<Type::VkTensorARM>(info.tensor);
  bind(call, tensor, info.memory, info.memoryOffset, [&] {
    if (tensor->size != 0) {
      return tensor->size;
    }
    auto query = api::make<VkTensorMemoryRequirementsInfoARM>();
    query.tensor = info.tensor;
    auto needs = api::make<VkMemoryRequirements2>();
    call.dispatch->device.call<vkGetTensorMemoryRequirementsARM>(&query, &needs);
    return needs.memoryRequirements.size;
  });
}

// Like an optimal image's, these bytes are the driver's own, and must not be taken for the host's.
MemoryRange bind_driver_memory(Call& call, const auto& info, auto size_of) {
  Resource part{.shape = {}, .opaque = true, .memory = {}};
  bind(call, &part, info.memory, info.memoryOffset, size_of);
  return part.memory;
}

void bind_graph_session(Call& call, const VkBindDataGraphPipelineSessionMemoryInfoARM& info) {
  MemoryRange target = bind_driver_memory(call, info, [&] {
    auto query = api::make<VkDataGraphPipelineSessionMemoryRequirementsInfoARM>();
    query.session = info.session;
    query.bindPoint = info.bindPoint;
    query.objectIndex = info.objectIndex;
    auto needs = api::make<VkMemoryRequirements2>();
    call.dispatch->device.call<vkGetDataGraphPipelineSessionMemoryRequirementsARM>(&query, &needs);
    return needs.memoryRequirements.size;
  });
  if (View* session = call.details<Type::VkDataGraphPipelineSessionARM>(info.session);
      session != nullptr && target) {
    session->targets.push_back(std::move(target));
  }
}

void bind_structure(Call& call, const VkBindAccelerationStructureMemoryInfoNV& info) {
  bind_driver_memory(call, info, [&] {
    auto query = api::make<VkAccelerationStructureMemoryRequirementsInfoNV>();
    query.type = VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_OBJECT_NV;
    query.accelerationStructure = info.accelerationStructure;
    auto needs = api::make<VkMemoryRequirements2>();
    call.dispatch->device.call<vkGetAccelerationStructureMemoryRequirementsNV>(&query, &needs);
    return needs.memoryRequirements.size;
  });
}

template <Type Which, typename Handle>
void add_view(Call& call, Handle handle, const Resource* resource, uint64_t offset = 0,
              uint64_t size = VK_WHOLE_SIZE) {
  if (resource != nullptr && resource->memory) {
    call.attach<Which>(handle, std::make_shared<View>(View{{resource->memory.part(offset, size)}}));
  }
}

void track_image_view(Call& call) {
  const auto& create = call.arguments<args::vkCreateImageView>();
  View view{.targets = {}, .format = create.pCreateInfo->format};
  if (const Resource* image = call.details<Type::VkImage>(create.pCreateInfo->image);
      image != nullptr && image->memory) {
    view.targets.push_back(image->memory);
  }
  call.attach<Type::VkImageView>(*create.pView, std::make_shared<View>(std::move(view)));
}

void track_framebuffer(Call& call) {
  View attachments;
  for (const ThreadState::Use& use : call.thread.inputs) {
    if (use.object->type == Type::VkImageView && use.object->details) {
      std::ranges::copy(static_cast<const View*>(use.object->details.get())->targets,
                        std::back_inserter(attachments.targets));
    }
  }
  if (!attachments.targets.empty()) {
    call.attach<Type::VkFramebuffer>(*call.arguments<args::vkCreateFramebuffer>().pFramebuffer,
                                     std::make_shared<View>(std::move(attachments)));
  }
}

constexpr const char* kBinaryShader =
    "binary shader: what it writes to mapped memory counts as the host's";

ShaderWrites analyse(Call& call, const void* code, size_t bytes) {
  const auto words = api::items(static_cast<const uint32_t*>(code), bytes / 4);
  if (!common::spirv::is_module(words)) {
    call.note(kBinaryShader);
  }
  return find_shader_writes(words);
}

void merge(ShaderWrites& into, const ShaderWrites* other) {
  if (other != nullptr) {
    into.add(*other);
  }
}

template <typename Stage>
void add_stage(Call& call, ShaderWrites& writes, const Stage& stage) {
  merge(writes, call.details<Type::VkShaderModule>(stage.module));
  if (const auto* inlined = api::find_in_chain<VkShaderModuleCreateInfo>(stage.pNext)) {
    const ShaderWrites own = analyse(call, inlined->pCode, inlined->codeSize);
    merge(writes, &own);
  }
}

void add_libraries(const Call& call, ShaderWrites& writes,
                   const VkPipelineLibraryCreateInfoKHR* info) {
  for (uint32_t i = 0; info != nullptr && i < info->libraryCount; ++i) {
    merge(writes, call.details<Type::VkPipeline>(info->pLibraries[i]));
  }
}

template <typename Info>
bool has_stages(Call& call, const Info& info) {
  if constexpr (std::is_same_v<Info, VkGraphicsPipelineCreateInfo>) {
    const codec::StructPath path{api::describe<Info>(), &info, nullptr};
    return codec::rules::uses_shader_stages({path, call, call.thread.scratch});
  }
  return true;
}

template <typename Info>
void add_pipeline(Call& call, ShaderWrites& writes, const Info& info) {
  if (has_stages(call, info)) {
    for (const auto& stage : api::items(info.pStages, info.stageCount)) {
      add_stage(call, writes, stage);
    }
  }
  add_libraries(call, writes, api::find_in_chain<VkPipelineLibraryCreateInfoKHR>(info.pNext));
  if constexpr (requires { info.pLibraryInfo; }) {
    add_libraries(call, writes, info.pLibraryInfo);
  }
}

void add_pipeline(Call& call, ShaderWrites& writes, const VkComputePipelineCreateInfo& info) {
  add_stage(call, writes, info.stage);
}

// Only SPIR-V says which of a graph's tensors are outputs. Without it, any may be.
void add_pipeline(Call& call, ShaderWrites& writes, const VkDataGraphPipelineCreateInfoARM& info) {
  if (const auto* code =
          api::find_in_chain<VkDataGraphPipelineShaderModuleCreateInfoARM>(info.pNext)) {
    merge(writes, call.details<Type::VkShaderModule>(code->module));
  }
  if (const auto* inlined = api::find_in_chain<VkShaderModuleCreateInfo>(info.pNext)) {
    writes.add(analyse(call, inlined->pCode, inlined->codeSize));
  }
  if (!writes.bindings.empty()) {
    return;
  }
  for (const auto& resource : api::items(info.pResourceInfos, info.resourceInfoCount)) {
    writes.add({resource.descriptorSet, resource.binding});
  }
}

template <typename Create>
void track_pipelines(Call& call) {
  const auto& create = call.arguments<Create>();
  for (uint32_t i = 0; i < create.createInfoCount; ++i) {
    ShaderWrites writes;
    add_pipeline(call, writes, create.pCreateInfos[i]);
    const auto* binaries =
        api::find_in_chain<VkPipelineBinaryInfoKHR>(create.pCreateInfos[i].pNext);
    if (binaries != nullptr && binaries->binaryCount > 0) {
      call.note(kBinaryShader);
    }
    if (!writes.bindings.empty()) {
      call.attach<Type::VkPipeline>(create.pPipelines[i],
                                    std::make_shared<ShaderWrites>(std::move(writes)));
    }
  }
}

}  // namespace

void track_resources(Call& call) {
  switch (call.info.canonical) {
    case vkCreateBuffer: track_buffer(call); break;
    case vkCreateImage: track_image(call); break;
    case vkGetSwapchainImagesKHR: track_swapchain_images(call); break;
    case vkCreateQueryPool: track_query_pool(call); break;
    case vkCreateTensorARM: track_tensor(call); break;
    case vkCreateDataGraphPipelineSessionARM:
      call.attach<Type::VkDataGraphPipelineSessionARM>(
          *call.arguments<args::vkCreateDataGraphPipelineSessionARM>().pSession,
          std::make_shared<View>());
      break;
    case vkBindBufferMemory: {
      const auto& one = call.arguments<args::vkBindBufferMemory>();
      bind_buffer(call, one, one.memoryOffset);
      break;
    }
    case vkBindImageMemory: {
      const auto& one = call.arguments<args::vkBindImageMemory>();
      bind_image(call, one, one.memoryOffset);
      break;
    }
    case vkBindBufferMemory2: {
      const auto& many = call.arguments<args::vkBindBufferMemory2>();
      for (const auto& info : api::items(many.pBindInfos, many.bindInfoCount)) {
        bind_buffer(call, info, info.memoryOffset);
      }
      break;
    }
    case vkBindImageMemory2: {
      const auto& many = call.arguments<args::vkBindImageMemory2>();
      for (const auto& info : api::items(many.pBindInfos, many.bindInfoCount)) {
        bind_image(call, info, info.memoryOffset, info.pNext);
      }
      break;
    }
    case vkBindTensorMemoryARM: {
      const auto& many = call.arguments<args::vkBindTensorMemoryARM>();
      for (const auto& info : api::items(many.pBindInfos, many.bindInfoCount)) {
        bind_tensor(call, info);
      }
      break;
    }
    case vkBindDataGraphPipelineSessionMemoryARM: {
      const auto& many = call.arguments<args::vkBindDataGraphPipelineSessionMemoryARM>();
      for (const auto& info : api::items(many.pBindInfos, many.bindInfoCount)) {
        bind_graph_session(call, info);
      }
      break;
    }
    case vkBindAccelerationStructureMemoryNV: {
      const auto& many = call.arguments<args::vkBindAccelerationStructureMemoryNV>();
      for (const auto& info : api::items(many.pBindInfos, many.bindInfoCount)) {
        bind_structure(call, info);
      }
      break;
    }
    case vkBindVideoSessionMemoryKHR: {
      const auto& many = call.arguments<args::vkBindVideoSessionMemoryKHR>();
      for (const auto& info :
           api::items(many.pBindSessionMemoryInfos, many.bindSessionMemoryInfoCount)) {
        bind_driver_memory(call, info, [&] { return info.memorySize; });
      }
      break;
    }
    case vkCreateBufferView: {
      const auto& create = call.arguments<args::vkCreateBufferView>();
      add_view<Type::VkBufferView>(call, *create.pView,
                                   call.details<Type::VkBuffer>(create.pCreateInfo->buffer),
                                   create.pCreateInfo->offset, create.pCreateInfo->range);
      break;
    }
    case vkCreateImageView: track_image_view(call); break;
    case vkCreateTensorViewARM: {
      const auto& create = call.arguments<args::vkCreateTensorViewARM>();
      add_view<Type::VkTensorViewARM>(call, *create.pView,
                                      call.details<Type::VkTensorARM>(create.pCreateInfo->tensor));
      break;
    }
    case vkCreateFramebuffer: track_framebuffer(call); break;
    default: break;
  }
}

void track_shaders(Call& call) {
  switch (call.info.canonical) {
    case vkCreateShaderModule: {
      const auto& create = call.arguments<args::vkCreateShaderModule>();
      call.attach<Type::VkShaderModule>(
          *create.pShaderModule,
          std::make_shared<ShaderWrites>(
              analyse(call, create.pCreateInfo->pCode, create.pCreateInfo->codeSize)));
      break;
    }
    case vkCreateShadersEXT: {
      const auto& create = call.arguments<args::vkCreateShadersEXT>();
      for (uint32_t i = 0; i < create.createInfoCount; ++i) {
        const VkShaderCreateInfoEXT& info = create.pCreateInfos[i];
        call.attach<Type::VkShaderEXT>(create.pShaders[i], std::make_shared<ShaderWrites>(analyse(
                                                               call, info.pCode, info.codeSize)));
      }
      break;
    }
    case vkCreateComputePipelines: track_pipelines<args::vkCreateComputePipelines>(call); break;
    case vkCreateDataGraphPipelinesARM:
      track_pipelines<args::vkCreateDataGraphPipelinesARM>(call);
      break;
    case vkCreateGraphicsPipelines: track_pipelines<args::vkCreateGraphicsPipelines>(call); break;
    case vkCreateRayTracingPipelinesKHR:
      track_pipelines<args::vkCreateRayTracingPipelinesKHR>(call);
      break;
    case vkCreateRayTracingPipelinesNV:
      track_pipelines<args::vkCreateRayTracingPipelinesNV>(call);
      break;
    default: break;
  }
}

}  // namespace vkreel::layer
