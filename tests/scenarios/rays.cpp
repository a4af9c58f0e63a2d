// Ray tracing, whose shaders do nothing. On the mock driver, the test layer checks what arrives.
// Each argument is a fault.
//
//   rays_khr|rays_nv [bottom|storage|rebuilt|outlived|stale]
#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <utility>

#include "samples/support/addresses.h"
#include "tests/scenarios/engine/drawing.h"

namespace rays {

using sample::AddressedBuffer;
using sample::check;
using sample::create_addressed_buffer;
using scenario::round_up;
using Instance = VkAccelerationStructureInstanceKHR;

constexpr uint32_t kStandIn[] = {
#include "shaders/empty.comp.inc"
};
constexpr uint32_t kKhrFirst[] = {
#include "shaders/khr.rgen.inc"
};
constexpr uint32_t kKhrMiss[] = {
#include "shaders/khr.rmiss.inc"
};
constexpr uint32_t kNvFirst[] = {
#include "shaders/nv.rgen.inc"
};
constexpr uint32_t kNvMiss[] = {
#include "shaders/nv.rmiss.inc"
};
constexpr uint32_t kGroups = 4;  // One raygen group, one miss group and two hit groups.
constexpr VkMemoryPropertyFlags kHidden = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
constexpr VkBufferUsageFlags kKhrInput =
    VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR | scenario::kEveryUsage;
constexpr VkBufferUsageFlags kNvInput = VK_BUFFER_USAGE_RAY_TRACING_BIT_NV | scenario::kEveryUsage;

struct Structure {
  uint64_t handle = 0;
  uint64_t reference = 0;
  sample::Buffer storage = {};
};

// What the two extensions have in common.
class Tracer {
 public:
  Tracer(std::vector<const char*> extensions, VkDescriptorType type, VkBufferUsageFlags input,
         void* features = nullptr)
      : gpu(sample::with_addresses(std::move(extensions), features)),
        kernel(gpu.create_kernel(kStandIn, {{0, type, 1, VK_SHADER_STAGE_ALL}})),
        vertices(create_addressed_buffer(gpu, 7000, input)),
        instances(create_addressed_buffer(gpu, 1024, input, kHidden)),
        staging_(gpu.create_buffer(1024, VK_BUFFER_USAGE_TRANSFER_SRC_BIT)) {
    std::ranges::fill(vertices.bytes, std::byte{});
  }
  Tracer(const Tracer&) = delete;
  Tracer& operator=(const Tracer&) = delete;
  virtual ~Tracer() {
    vkDestroyPipeline(gpu.device, pipeline, nullptr);
    gpu.destroy(kernel);
    for (const sample::Buffer& buffer :
         {staging_, sample::Buffer(vertices), sample::Buffer(instances), sample::Buffer(table)}) {
      gpu.destroy(buffer);
    }
  }

  // One acceleration structure is recreated in each frame, and so may get the previous one's
  // reference.
  void play(std::string_view fault) {
    const Structure loose = build_bottom(100);
    Structure tree = compact(loose);
    destroy(loose);
    const Structure top = create_top(8);
    for (uint32_t frame = 1; frame <= 3; ++frame) {
      const Structure cloud = build_bottom(10 * frame);
      std::vector<uint64_t> references(frame, tree.reference);
      references.insert(references.begin(), {cloud.reference, 0});
      references.back() += fault == "stale" ? 1 << 20 : 0;
      scenario::run(gpu, [&](VkCommandBuffer commands) { draw(commands, top, references); });
      destroy(cloud);
    }
    if (fault == "outlived") {
      destroy(std::exchange(tree, {.reference = tree.reference}));
    }
    const std::vector references(fault == "rebuilt" ? 0 : 1, tree.reference);
    scenario::run(gpu, [&](VkCommandBuffer commands) {
      build_top(commands, top, upload(commands, references));
    });
    gpu.submit(gpu.record([&](VkCommandBuffer commands) { trace(commands); }));
    if (fault == "bottom" || fault == "rebuilt") {
      destroy({std::exchange(tree.handle, 0)});
    } else if (fault == "storage") {
      vkFreeMemory(gpu.device, std::exchange(tree.storage.memory, {}), nullptr);
    }
    vkQueueWaitIdle(gpu.queue);
    destroy(tree);
    destroy(top);
  }

 protected:
  virtual Structure build_bottom(uint32_t triangles) = 0;
  virtual Structure compact(const Structure& source) = 0;
  virtual Structure create_top(uint32_t most) = 0;
  virtual void build_top(VkCommandBuffer commands, const Structure& top, uint32_t count) = 0;
  virtual void launch(VkCommandBuffer commands) = 0;
  virtual void destroy(const Structure& structure) = 0;

  // The hit records end in an address each.
  void fill_table(PFN_vkGetRayTracingShaderGroupHandlesKHR get, uint32_t handle_size,
                  uint32_t base_alignment, uint32_t stride_alignment) {
    stride = round_up(handle_size + sizeof(VkDeviceAddress), stride_alignment);
    part = round_up(2 * stride, base_alignment);
    table = create_addressed_buffer(gpu, 3 * part + base_alignment,
                                    VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR);
    start = round_up(table.address, base_alignment) - table.address;
    std::vector<std::byte> handles(size_t{kGroups} * handle_size);
    check(get(gpu.device, pipeline, 0, kGroups, handles.size(), handles.data()), "the handles");
    const std::array<VkDeviceSize, kGroups> places{0, part, 2 * part + stride, 2 * part};
    for (uint32_t group = 0; group < kGroups; ++group) {
      const VkDeviceAddress data = group >= 2 ? vertices.address + size_t{group} * 100 : 0;
      std::memcpy(&table.bytes[start + places[group]], &handles[size_t{group} * handle_size],
                  handle_size);
      std::memcpy(&table.bytes[start + places[group] + handle_size], &data, sizeof data);
    }
  }

  template <typename Info, typename Group, typename Create>
  void create_pipeline(Info info, Group group, std::span<const uint32_t> first,
                       std::span<const uint32_t> miss, Create create) {
    const std::array stages{
        scenario::engine::stage_of(VK_SHADER_STAGE_RAYGEN_BIT_KHR, gpu.create_shader(first)),
        scenario::engine::stage_of(VK_SHADER_STAGE_MISS_BIT_KHR, gpu.create_shader(miss))};
    group.type = VK_RAY_TRACING_SHADER_GROUP_TYPE_TRIANGLES_HIT_GROUP_KHR;
    group.generalShader = group.closestHitShader = group.anyHitShader = group.intersectionShader =
        VK_SHADER_UNUSED_KHR;
    std::vector groups(kGroups, group);
    for (uint32_t i = 0; i < stages.size(); ++i) {
      groups[i].type = VK_RAY_TRACING_SHADER_GROUP_TYPE_GENERAL_KHR;
      groups[i].generalShader = i;
    }
    info.stageCount = stages.size();
    info.pStages = stages.data();
    info.groupCount = kGroups;
    info.pGroups = groups.data();
    info.layout = kernel.layout;
    check(create(info), "creating the pipeline");
    for (const VkPipelineShaderStageCreateInfo& stage : stages) {
      vkDestroyShaderModule(gpu.device, stage.module, nullptr);
    }
  }

  void bind_top(const void* write, VkDescriptorType type) const {
    const VkWriteDescriptorSet update{
        VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET, write, kernel.set, 0, 0, 1, type};
    vkUpdateDescriptorSets(gpu.device, 1, &update, 0, nullptr);
  }

  VkDeviceSize compacted_size(VkQueryType type,
                              const std::function<void(VkCommandBuffer, VkQueryPool)>& ask) const {
    const VkQueryPoolCreateInfo info{VK_STRUCTURE_TYPE_QUERY_POOL_CREATE_INFO, nullptr, 0, type, 1};
    VkQueryPool pool = VK_NULL_HANDLE;
    check(vkCreateQueryPool(gpu.device, &info, nullptr, &pool), "vkCreateQueryPool");
    scenario::run(gpu, [&](VkCommandBuffer commands) {
      vkCmdResetQueryPool(commands, pool, 0, 1);
      scenario::barrier(commands);
      ask(commands, pool);
    });
    VkDeviceSize size = 0;
    check(vkGetQueryPoolResults(gpu.device, pool, 0, 1, sizeof size, &size, sizeof size,
                                VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WAIT_BIT),
          "vkGetQueryPoolResults");
    vkDestroyQueryPool(gpu.device, pool, nullptr);
    return size;
  }

  template <typename Properties>
  Properties properties(VkStructureType type) const {
    Properties own{type};
    VkPhysicalDeviceProperties2 all{VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &own};
    vkGetPhysicalDeviceProperties2(gpu.physical_device, &all);
    return own;
  }

  const sample::Gpu gpu;
  const sample::Kernel kernel;
  const AddressedBuffer vertices;
  const AddressedBuffer instances;
  VkPipeline pipeline = VK_NULL_HANDLE;
  AddressedBuffer table;
  VkDeviceSize start = 0;  // The first record's offset in the table.
  VkDeviceSize stride = 0;
  VkDeviceSize part = 0;

 private:
  // Each transform begins with bytes that look like an acceleration structure reference, if they
  // form finite floats. The matrix is invertible whatever those bytes are.
  uint32_t upload(VkCommandBuffer commands, const std::vector<uint64_t>& references) const {
    for (size_t i = 0; i < references.size(); ++i) {
      auto [left, right] = std::bit_cast<std::array<float, 2>>(references[i]);
      if (!std::isfinite(left) || !std::isfinite(right)) {
        left = right = 0;
      }
      staging_.as<Instance>()[i] = {.transform = {{{left, right, 1}, {1}, {0, 1}}},
                                    .accelerationStructureReference = references[i]};
    }
    scenario::copy(commands, staging_.handle, instances.handle, {0, 0, staging_.bytes.size()});
    scenario::barrier(commands);
    return static_cast<uint32_t>(references.size());
  }

  void trace(VkCommandBuffer commands) {
    scenario::barrier(commands);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, pipeline);
    vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, kernel.layout, 0, 1,
                            &kernel.set, 0, nullptr);
    launch(commands);
  }

  void draw(VkCommandBuffer commands, const Structure& top,
            const std::vector<uint64_t>& references) {
    build_top(commands, top, upload(commands, references));
    trace(commands);
  }

  const sample::Buffer staging_;
};

class KhrTracer : public Tracer {
 public:
  KhrTracer()
      : Tracer({VK_KHR_ACCELERATION_STRUCTURE_EXTENSION_NAME,
                VK_KHR_DEFERRED_HOST_OPERATIONS_EXTENSION_NAME,
                VK_KHR_RAY_TRACING_PIPELINE_EXTENSION_NAME},
               VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR, kKhrInput, features()) {
    const VkDynamicState stack = VK_DYNAMIC_STATE_RAY_TRACING_PIPELINE_STACK_SIZE_KHR;
    const VkPipelineDynamicStateCreateInfo dynamic{
        VK_STRUCTURE_TYPE_PIPELINE_DYNAMIC_STATE_CREATE_INFO, nullptr, 0, 1, &stack};
    create_pipeline(
        VkRayTracingPipelineCreateInfoKHR{
            .sType = VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_CREATE_INFO_KHR,
            .pDynamicState = &dynamic},
        VkRayTracingShaderGroupCreateInfoKHR{
            VK_STRUCTURE_TYPE_RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR},
        kKhrFirst, kKhrMiss, [this](const auto& info) {
          return DEVICE_FUNCTION(gpu, vkCreateRayTracingPipelinesKHR)(gpu.device, {}, {}, 1, &info,
                                                                      nullptr, &pipeline);
        });
    const auto rules = properties<VkPhysicalDeviceRayTracingPipelinePropertiesKHR>(
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_PROPERTIES_KHR);
    fill_table(DEVICE_FUNCTION(gpu, vkGetRayTracingShaderGroupHandlesKHR),
               rules.shaderGroupHandleSize, rules.shaderGroupBaseAlignment,
               rules.shaderGroupHandleAlignment);
  }
  KhrTracer(const KhrTracer&) = delete;
  KhrTracer& operator=(const KhrTracer&) = delete;
  ~KhrTracer() override {
    gpu.destroy(top_scratch_);
    gpu.destroy(pointers_);
  }

 private:
  using Geometry = VkAccelerationStructureGeometryKHR;
  using BuildInfo = VkAccelerationStructureBuildGeometryInfoKHR;

  static void* features() {
    static VkPhysicalDeviceRayTracingPipelineFeaturesKHR pipelines{
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_FEATURES_KHR, nullptr, VK_TRUE};
    static VkPhysicalDeviceAccelerationStructureFeaturesKHR structures{
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_FEATURES_KHR, &pipelines, VK_TRUE};
    return &structures;
  }

  static VkAccelerationStructureKHR handle_of(const Structure& structure) {
    return std::bit_cast<VkAccelerationStructureKHR>(structure.handle);
  }

  static BuildInfo build_info(const Geometry& geometry) {
    return {.sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR,
            .type = geometry.geometryType == VK_GEOMETRY_TYPE_INSTANCES_KHR
                        ? VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR
                        : VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR,
            .flags = VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_COMPACTION_BIT_KHR,
            .geometryCount = 1,
            .pGeometries = &geometry};
  }

  Geometry instance_geometry() const {
    return {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_KHR,
            nullptr,
            VK_GEOMETRY_TYPE_INSTANCES_KHR,
            {.instances = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR,
                           nullptr,
                           VK_FALSE,
                           {instances.address}}}};
  }

  Structure create(VkAccelerationStructureTypeKHR type, VkDeviceSize size, const char* name) const {
    const AddressedBuffer storage = create_addressed_buffer(
        gpu, size + 256, VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR, kHidden);
    const VkAccelerationStructureCreateInfoKHR info{
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_KHR,
        nullptr,
        0,
        storage.handle,
        256,
        size,
        type};
    VkAccelerationStructureDeviceAddressInfoKHR made{
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR};
    check(DEVICE_FUNCTION(gpu, vkCreateAccelerationStructureKHR)(gpu.device, &info, nullptr,
                                                                 &made.accelerationStructure),
          "vkCreateAccelerationStructureKHR");
    gpu.name(VK_OBJECT_TYPE_ACCELERATION_STRUCTURE_KHR, made.accelerationStructure, name);
    return {std::bit_cast<uint64_t>(made.accelerationStructure),
            DEVICE_FUNCTION(gpu, vkGetAccelerationStructureDeviceAddressKHR)(gpu.device, &made),
            storage};
  }

  std::pair<Structure, AddressedBuffer> create_for(const Geometry& geometry, uint32_t most,
                                                   const char* name) const {
    const BuildInfo info = build_info(geometry);
    VkAccelerationStructureBuildSizesInfoKHR sizes{
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR};
    DEVICE_FUNCTION(gpu, vkGetAccelerationStructureBuildSizesKHR)(
        gpu.device, VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &info, &most, &sizes);
    return {create(info.type, sizes.accelerationStructureSize, name),
            create_addressed_buffer(gpu, sizes.buildScratchSize + scratch_alignment_,
                                    scenario::kEveryUsage, kHidden)};
  }

  void build(VkCommandBuffer commands, const Geometry& geometry, uint32_t count,
             const Structure& structure, const AddressedBuffer& scratch) const {
    BuildInfo info = build_info(geometry);
    info.dstAccelerationStructure = handle_of(structure);
    info.scratchData.deviceAddress = round_up(scratch.address, scratch_alignment_);
    const VkAccelerationStructureBuildRangeInfoKHR range{count};
    const auto* ranges = &range;
    DEVICE_FUNCTION(gpu, vkCmdBuildAccelerationStructuresKHR)(commands, 1, &info, &ranges);
  }

  // With no indices, Vulkan ignores their address.
  Structure build_bottom(uint32_t triangles) override {
    const Geometry geometry{
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_KHR,
        nullptr,
        VK_GEOMETRY_TYPE_TRIANGLES_KHR,
        {.triangles = {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR,
                       nullptr,
                       VK_FORMAT_R32G32B32_SFLOAT,
                       {vertices.address + 12},
                       12,
                       3 * triangles,
                       VK_INDEX_TYPE_NONE_KHR,
                       {0xBAD0}}}};
    const auto made = create_for(geometry, triangles, "loose");
    scenario::run(gpu, [&](VkCommandBuffer commands) {
      build(commands, geometry, triangles, made.first, made.second);
    });
    gpu.destroy(made.second);
    return made.first;
  }

  Structure compact(const Structure& source) override {
    constexpr VkQueryType kType = VK_QUERY_TYPE_ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR;
    VkAccelerationStructureKHR from = handle_of(source);
    const Structure tight =
        create(VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR,
               compacted_size(kType,
                              [&](VkCommandBuffer commands, VkQueryPool pool) {
                                DEVICE_FUNCTION(gpu, vkCmdWriteAccelerationStructuresPropertiesKHR)(
                                    commands, 1, &from, kType, pool, 0);
                              }),
               "tree");
    const VkCopyAccelerationStructureInfoKHR copy{
        VK_STRUCTURE_TYPE_COPY_ACCELERATION_STRUCTURE_INFO_KHR, nullptr, from, handle_of(tight),
        VK_COPY_ACCELERATION_STRUCTURE_MODE_COMPACT_KHR};
    scenario::run(gpu, [&](VkCommandBuffer commands) {
      DEVICE_FUNCTION(gpu, vkCmdCopyAccelerationStructureKHR)(commands, &copy);
    });
    return tight;
  }

  Structure create_top(uint32_t most) override {
    Structure top;
    std::tie(top, top_scratch_) = create_for(instance_geometry(), most, "scene");
    VkAccelerationStructureKHR handle = handle_of(top);
    const VkWriteDescriptorSetAccelerationStructureKHR write{
        VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR, nullptr, 1, &handle};
    bind_top(&write, VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR);
    return top;
  }

  // One frame gives its instances by pointers, backwards.
  void build_top(VkCommandBuffer commands, const Structure& top, uint32_t count) override {
    Geometry geometry = instance_geometry();
    if (count == 4) {
      for (size_t i = 0; i < count; ++i) {
        pointers_.as<VkDeviceAddress>()[i] = instances.address + (count - 1 - i) * sizeof(Instance);
      }
      geometry.geometry.instances.arrayOfPointers = VK_TRUE;
      geometry.geometry.instances.data.deviceAddress = pointers_.address;
    }
    build(commands, geometry, count, top, top_scratch_);
  }

  void launch(VkCommandBuffer commands) override {
    const VkDeviceAddress records = table.address + start;
    const VkStridedDeviceAddressRegionKHR first{records, stride, stride};
    const VkStridedDeviceAddressRegionKHR miss{records + part, stride, stride};
    const VkStridedDeviceAddressRegionKHR hit{records + 2 * part, stride, 2 * stride};
    const VkStridedDeviceAddressRegionKHR unused{0xBAD000, 0, 0};
    const VkDeviceSize stack = DEVICE_FUNCTION(gpu, vkGetRayTracingShaderGroupStackSizeKHR)(
        gpu.device, pipeline, 0, VK_SHADER_GROUP_SHADER_GENERAL_KHR);
    DEVICE_FUNCTION(gpu, vkCmdSetRayTracingPipelineStackSizeKHR)(commands,
                                                                 static_cast<uint32_t>(stack));
    DEVICE_FUNCTION(gpu, vkCmdTraceRaysKHR)(commands, &first, &miss, &hit, &unused, 1, 1, 1);
  }

  void destroy(const Structure& structure) override {
    DEVICE_FUNCTION(gpu, vkDestroyAccelerationStructureKHR)(gpu.device, handle_of(structure),
                                                            nullptr);
    gpu.destroy(structure.storage);
  }

  const uint32_t scratch_alignment_ =
      properties<VkPhysicalDeviceAccelerationStructurePropertiesKHR>(
          VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ACCELERATION_STRUCTURE_PROPERTIES_KHR)
          .minAccelerationStructureScratchOffsetAlignment;
  AddressedBuffer top_scratch_;
  const AddressedBuffer pointers_ = create_addressed_buffer(gpu, 64, kKhrInput);
};

class NvTracer : public Tracer {
 public:
  NvTracer()
      : Tracer({VK_NV_RAY_TRACING_EXTENSION_NAME}, VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_NV,
               kNvInput) {
    create_pipeline(
        VkRayTracingPipelineCreateInfoNV{VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_CREATE_INFO_NV},
        VkRayTracingShaderGroupCreateInfoNV{
            VK_STRUCTURE_TYPE_RAY_TRACING_SHADER_GROUP_CREATE_INFO_NV},
        kNvFirst, kNvMiss, [this](const auto& info) {
          return DEVICE_FUNCTION(gpu, vkCreateRayTracingPipelinesNV)(gpu.device, {}, 1, &info,
                                                                     nullptr, &pipeline);
        });
    const auto rules = properties<VkPhysicalDeviceRayTracingPropertiesNV>(
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_RAY_TRACING_PROPERTIES_NV);
    fill_table(DEVICE_FUNCTION(gpu, vkGetRayTracingShaderGroupHandlesNV),
               rules.shaderGroupHandleSize, rules.shaderGroupBaseAlignment,
               rules.shaderGroupHandleSize);
  }
  NvTracer(const NvTracer&) = delete;
  NvTracer& operator=(const NvTracer&) = delete;
  ~NvTracer() override { gpu.destroy(top_scratch_); }

 private:
  using Info = VkAccelerationStructureInfoNV;

  static VkAccelerationStructureNV handle_of(const Structure& structure) {
    return std::bit_cast<VkAccelerationStructureNV>(structure.handle);
  }

  static Info top_info(uint32_t count) {
    return {VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_INFO_NV, nullptr,
            VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_NV, 0, count};
  }

  VkMemoryRequirements needs(VkAccelerationStructureNV structure,
                             VkAccelerationStructureMemoryRequirementsTypeNV type) const {
    const VkAccelerationStructureMemoryRequirementsInfoNV question{
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_INFO_NV, nullptr, type,
        structure};
    VkMemoryRequirements2 answer{VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    DEVICE_FUNCTION(gpu, vkGetAccelerationStructureMemoryRequirementsNV)(gpu.device, &question,
                                                                         &answer);
    return answer.memoryRequirements;
  }

  Structure create(const Info& info, VkDeviceSize compacted, const char* name) const {
    const VkAccelerationStructureCreateInfoNV create{
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_NV, nullptr, compacted, info};
    VkBindAccelerationStructureMemoryInfoNV bind{
        VK_STRUCTURE_TYPE_BIND_ACCELERATION_STRUCTURE_MEMORY_INFO_NV};
    check(DEVICE_FUNCTION(gpu, vkCreateAccelerationStructureNV)(gpu.device, &create, nullptr,
                                                                &bind.accelerationStructure),
          "vkCreateAccelerationStructureNV");
    gpu.name(VK_OBJECT_TYPE_ACCELERATION_STRUCTURE_NV, bind.accelerationStructure, name);
    bind.memory = gpu.allocate(needs(bind.accelerationStructure,
                                     VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_OBJECT_NV),
                               kHidden);
    check(DEVICE_FUNCTION(gpu, vkBindAccelerationStructureMemoryNV)(gpu.device, 1, &bind),
          "binding the structure");
    Structure made{std::bit_cast<uint64_t>(bind.accelerationStructure), 0, {.memory = bind.memory}};
    check(DEVICE_FUNCTION(gpu, vkGetAccelerationStructureHandleNV)(
              gpu.device, bind.accelerationStructure, sizeof made.reference, &made.reference),
          "vkGetAccelerationStructureHandleNV");
    return made;
  }

  sample::Buffer scratch_for(const Structure& structure) const {
    return gpu.create_buffer(
        needs(handle_of(structure),
              VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_BUILD_SCRATCH_NV)
            .size,
        VK_BUFFER_USAGE_RAY_TRACING_BIT_NV);
  }

  Structure build_bottom(uint32_t triangles) override {
    const VkGeometryNV geometry{
        VK_STRUCTURE_TYPE_GEOMETRY_NV,
        nullptr,
        VK_GEOMETRY_TYPE_TRIANGLES_NV,
        {{VK_STRUCTURE_TYPE_GEOMETRY_TRIANGLES_NV, nullptr, vertices.handle, 12, 3 * triangles, 12,
          VK_FORMAT_R32G32B32_SFLOAT, VK_NULL_HANDLE, 0, 0, VK_INDEX_TYPE_NONE_NV},
         {VK_STRUCTURE_TYPE_GEOMETRY_AABB_NV}}};
    const Info info{VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_INFO_NV,
                    nullptr,
                    VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_NV,
                    VK_BUILD_ACCELERATION_STRUCTURE_ALLOW_COMPACTION_BIT_NV,
                    0,
                    1,
                    &geometry};
    const Structure made = create(info, 0, "loose");
    const sample::Buffer scratch = scratch_for(made);
    scenario::run(gpu, [&](VkCommandBuffer commands) {
      DEVICE_FUNCTION(gpu, vkCmdBuildAccelerationStructureNV)(
          commands, &info, {}, 0, VK_FALSE, handle_of(made), {}, scratch.handle, 0);
    });
    gpu.destroy(scratch);
    return made;
  }

  Structure compact(const Structure& source) override {
    constexpr VkQueryType kType = VK_QUERY_TYPE_ACCELERATION_STRUCTURE_COMPACTED_SIZE_NV;
    VkAccelerationStructureNV from = handle_of(source);
    const Structure tight =
        create({VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_INFO_NV, nullptr,
                VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_NV},
               compacted_size(kType,
                              [&](VkCommandBuffer commands, VkQueryPool pool) {
                                DEVICE_FUNCTION(gpu, vkCmdWriteAccelerationStructuresPropertiesNV)(
                                    commands, 1, &from, kType, pool, 0);
                              }),
               "tree");
    scenario::run(gpu, [&](VkCommandBuffer commands) {
      DEVICE_FUNCTION(gpu, vkCmdCopyAccelerationStructureNV)(
          commands, handle_of(tight), from, VK_COPY_ACCELERATION_STRUCTURE_MODE_COMPACT_NV);
    });
    return tight;
  }

  Structure create_top(uint32_t most) override {
    const Structure top = create(top_info(most), 0, "scene");
    top_scratch_ = scratch_for(top);
    VkAccelerationStructureNV handle = handle_of(top);
    const VkWriteDescriptorSetAccelerationStructureNV write{
        VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_NV, nullptr, 1, &handle};
    bind_top(&write, VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_NV);
    return top;
  }

  void build_top(VkCommandBuffer commands, const Structure& top, uint32_t count) override {
    const Info info = top_info(count);
    DEVICE_FUNCTION(gpu, vkCmdBuildAccelerationStructureNV)(
        commands, &info, instances.handle, 0, VK_FALSE, handle_of(top), {}, top_scratch_.handle, 0);
  }

  void launch(VkCommandBuffer commands) override {
    DEVICE_FUNCTION(gpu, vkCmdTraceRaysNV)(commands, table.handle, start, table.handle,
                                           start + part, stride, table.handle, start + 2 * part,
                                           stride, {}, 0, 0, 1, 1, 1);
  }

  void destroy(const Structure& structure) override {
    DEVICE_FUNCTION(gpu, vkDestroyAccelerationStructureNV)(gpu.device, handle_of(structure),
                                                           nullptr);
    gpu.destroy(structure.storage);
  }

  sample::Buffer top_scratch_;
};

SCENARIO(rays_khr, .driver = scenario::Driver::Executing) {
  KhrTracer().play(arguments.empty() ? "" : arguments[0]);
}
SCENARIO(rays_nv, .driver = scenario::Driver::Mock) {
  NvTracer().play(arguments.empty() ? "" : arguments[0]);
}

}  // namespace rays
