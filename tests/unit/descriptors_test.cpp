// vk_common: set layouts, descriptor updates, and the commands that bind sets and shaders.
#include <gmock/gmock.h>

#include <map>

#include "vk_common/bindings.h"

namespace vkreel::common {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::Pair;

template <typename Handle>
Handle numbered(uint64_t value) {
  return api::make_handle<Handle>(value);
}

SetLayout layout_with(const std::vector<VkDescriptorSetLayoutBinding>& bindings,
                      const void* chain = nullptr) {
  return SetLayout({{}, chain, 0, static_cast<uint32_t>(bindings.size()), bindings.data()});
}

TEST(SetLayout, IndexesDescriptorsInTheOrderOfTheBindingNumbers) {
  const std::array<VkDescriptorBindingFlags, 4> flags{VK_DESCRIPTOR_BINDING_PARTIALLY_BOUND_BIT};
  const VkDescriptorSetLayoutBindingFlagsCreateInfo link{
      VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_BINDING_FLAGS_CREATE_INFO, nullptr, 4, flags.data()};
  const SetLayout layout = layout_with({{7, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, 1},
                                        {3, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 0},
                                        {4, VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, 5},
                                        {1, VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC, 2}},
                                       &link);
  EXPECT_EQ(layout.descriptor_count(), 8U);
  EXPECT_EQ(layout.find(3), nullptr);
  EXPECT_FALSE(layout.has_writable_binding) << "the storage binding is empty";
  EXPECT_EQ(layout.index_of(4, 1), 3U);
  EXPECT_GE(layout.index_of(8, 0), layout.descriptor_count());
  EXPECT_EQ(layout.binding_at(6).number, 4U);
  EXPECT_EQ(layout.find(7)->flags, flags[0]);
  EXPECT_EQ(layout.find(7)->first_dynamic_offset, 2U);

  const std::array<uint32_t, 4> given{10, 20, 30, 40};
  std::span<const uint32_t> offsets = given;
  EXPECT_THAT(layout.take_dynamic_offsets(offsets), ElementsAre(10, 20, 30));
  EXPECT_THAT(layout.take_dynamic_offsets(offsets), ElementsAre(40));
}

TEST(DescriptorWrite, ContinuesInTheNextBindingAndStopsAtTheEndOfTheSet) {
  constexpr VkDescriptorType kType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
  const SetLayout layout = layout_with({{0, kType, 2}, {1, kType, 0}, {2, kType, 1}});
  const std::array<VkDescriptorBufferInfo, 3> buffers{
      {{numbered<VkBuffer>(5), 16, 32}, {numbered<VkBuffer>(6), 0, 8}, {}}};
  std::vector<std::array<uint64_t, 5>> seen;
  for_each_descriptor(layout,
                      {.dstArrayElement = 1,
                       .descriptorCount = 3,
                       .descriptorType = kType,
                       .pBufferInfo = buffers.data()},
                      [&](const Descriptor& each) {
                        seen.push_back({each.binding.number, each.binding.element_of(each.index),
                                        each.object, each.offset, each.range});
                      });
  EXPECT_THAT(seen, ElementsAre(ElementsAre(0, 1, 5, 16, 32), ElementsAre(2, 0, 6, 0, 8)));
}

TEST(DescriptorWrite, LeavesOutTheHandlesThatVulkanIgnores) {
  const auto immutable = numbered<VkSampler>(9);
  const auto read = [](VkDescriptorType type, const VkSampler* samplers) {
    const VkDescriptorImageInfo image{numbered<VkSampler>(1), numbered<VkImageView>(2), {}};
    std::pair<uint64_t, uint64_t> handles{99, 99};
    for_each_descriptor(
        layout_with({{0, type, 1, 0, samplers}}),
        {.descriptorCount = 1, .descriptorType = type, .pImageInfo = &image},
        [&](const Descriptor& each) { handles = {api::handle_value(each.sampler), each.object}; });
    return handles;
  };
  EXPECT_THAT(read(VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, nullptr), Pair(1, 2));
  EXPECT_THAT(read(VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, &immutable), Pair(0, 2));
  EXPECT_THAT(read(VK_DESCRIPTOR_TYPE_SAMPLER, nullptr), Pair(1, 0));
  EXPECT_THAT(read(VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, nullptr), Pair(0, 2));
  EXPECT_FALSE(layout_with({{0, VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, 1, 0, &immutable}})
                   .has_immutable_samplers(0));
}

TEST(DescriptorCopy, ReplacesTheWholeTargetRangeAndStaysWithinBothSets) {
  const SetLayout layout =
      layout_with({{0, VK_DESCRIPTOR_TYPE_MUTABLE_EXT, 4}, {1, VK_DESCRIPTOR_TYPE_MUTABLE_EXT, 3}});
  const DescriptorCopy copy(layout, layout,
                            {.srcArrayElement = 1, .dstBinding = 1, .descriptorCount = 9});
  EXPECT_EQ(copy.count, 3U);
  std::map<uint64_t, char> set{{0, 'a'}, {2, 'b'}, {4, 'c'}, {6, 'd'}};
  copy.write(copy.read(set), set);
  EXPECT_THAT(set, ElementsAre(Pair(0, 'a'), Pair(2, 'b'), Pair(5, 'b')));
  EXPECT_EQ(DescriptorCopy(layout, layout, {.srcBinding = 2, .descriptorCount = 1}).count, 0U);
}

TEST(SetUpdate, GivesWritesBeforeCopiesAndATemplatesWritesWithItsSet) {
  std::vector<uint64_t> seen;
  const auto write = [&](VkDescriptorSet set, const auto&) {
    seen.push_back(api::handle_value(set));
  };
  const auto copy = [&](const VkCopyDescriptorSet&) { seen.push_back(0); };
  const VkWriteDescriptorSet one_write{.dstSet = numbered<VkDescriptorSet>(4)};
  const VkCopyDescriptorSet one_copy{};
  const api::args::vkUpdateDescriptorSets update{nullptr, 1, &one_write, 1, &one_copy};
  for_each_set_update(api::Command::vkUpdateDescriptorSets, &update, write, copy);

  codec::Arena arena;
  const api::args::vkUpdateDescriptorSetWithTemplate by_template{
      nullptr, numbered<VkDescriptorSet>(5), {}, arena.allocate<VkWriteDescriptorSet>(2).data()};
  for_each_set_update(api::Command::vkUpdateDescriptorSetWithTemplateKHR, &by_template, write,
                      copy);
  EXPECT_THAT(seen, ElementsAre(4, 0, 5, 5));
}

TEST(BindCommands, AStageMaskAffectsEachBindPointThatHasOneOfItsStages) {
  const auto points_of = [](VkShaderStageFlags stages) {
    const VkPushDescriptorSetInfo info{.stageFlags = stages};
    const api::args::vkCmdPushDescriptorSet2 call{nullptr, &info};
    std::vector<VkPipelineBindPoint> points;
    for_each_push(api::Command::vkCmdPushDescriptorSet2KHR, &call,
                  [&](const SetPush& push) { points.push_back(push.point.value()); });
    return points;
  };
  EXPECT_THAT(points_of(VK_SHADER_STAGE_MESH_BIT_EXT),
              ElementsAre(VK_PIPELINE_BIND_POINT_GRAPHICS));
  EXPECT_THAT(points_of(VK_SHADER_STAGE_MISS_BIT_KHR | VK_SHADER_STAGE_COMPUTE_BIT),
              ElementsAre(VK_PIPELINE_BIND_POINT_COMPUTE, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR));
  EXPECT_EQ(points_of(VK_SHADER_STAGE_ALL).size(), 3U);
  EXPECT_THAT(points_of(0), IsEmpty());
}

TEST(BindCommands, PipelinesAndShaderObjectsUnbindEachOther) {
  BoundShaders<uint64_t> bound;
  const auto after = [&](api::Command command, const auto& call) {
    EXPECT_TRUE(for_each_bind(command, &call, [&]<typename Bind>(const Bind& bind) {
      if constexpr (std::is_same_v<Bind, ShaderBind>) {
        EXPECT_EQ(bind.point, BindPoint::Graphics);
        bound.replace(bind.stage) = bind.object;
      }
    }));
    std::vector<uint64_t> objects;
    for (const auto& [stage, object] : bound) {
      objects.push_back(object);
    }
    return objects;
  };
  const std::array stages{VK_SHADER_STAGE_FRAGMENT_BIT, VK_SHADER_STAGE_MESH_BIT_EXT};
  const std::array shaders{numbered<VkShaderEXT>(2), numbered<VkShaderEXT>(3)};
  const api::args::vkCmdBindPipeline pipeline{nullptr, {}, numbered<VkPipeline>(1)};
  using Shaders = api::args::vkCmdBindShadersEXT;
  using enum api::Command;
  EXPECT_THAT(after(vkCmdBindPipeline, pipeline), ElementsAre(1));
  EXPECT_THAT(after(vkCmdBindShadersEXT, Shaders{nullptr, 2, stages.data(), shaders.data()}),
              ElementsAre(2, 3));
  EXPECT_THAT(after(vkCmdBindShadersEXT, Shaders{nullptr, 1, stages.data(), nullptr}),
              ElementsAre(0, 3));
  EXPECT_THAT(after(vkCmdBindPipeline, pipeline), ElementsAre(1));
}

TEST(BindCommands, ThePredicatesAgreeWithTheWalks) {
  const std::array<uint64_t, 32> zeros{};
  for (size_t i = 0; i < api::kCommandCount; ++i) {
    const auto command = static_cast<api::Command>(i);
    SCOPED_TRACE(api::describe(command).name);
    EXPECT_EQ(is_bind(api::describe(command)), for_each_bind(command, &zeros, [](const auto&) {}));
    EXPECT_EQ(is_push(api::describe(command)), for_each_push(command, &zeros, [](const auto&) {}));
  }
}

TEST(BindCommands, AMissingInfoBindsNothing) {
  const std::array<void*, 2> arguments{};
  for (const api::Command command :
       {api::Command::vkCmdBindDescriptorSets2, api::Command::vkCmdPushDescriptorSet2,
        api::Command::vkCmdPushDescriptorSetWithTemplate2}) {
    EXPECT_TRUE(for_each_bind(command, &arguments, [](const auto&) { ADD_FAILURE(); }));
  }
  EXPECT_FALSE(for_each_bind(api::Command::vkCmdDraw, &arguments, [](const auto&) {}));
}

}  // namespace
}  // namespace vkreel::common
