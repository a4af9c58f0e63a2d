// The encoder writes zeros for the bytes that Vulkan does not read or write.
#include <gmock/gmock.h>

#include "base/text.h"
#include "replay/trim/blanking.h"
#include "tests/support/fake_program.h"
#include "tests/support/value_generator.h"

namespace vkreel::test {
namespace {

using Numbers = std::vector<uint32_t>;

class Leftovers : public testing::Test {
 protected:
  template <typename T>
  T& stored(const T& value, codec::Outputs outputs = codec::Outputs::Written) {
    const ByteBuffer bytes = FakeProgram().encode(api::describe<T>(), &value, outputs);
    return api::as<T>(decoder_.decode(api::describe<T>(), bytes.bytes()).value);
  }

  static Numbers first_words(const void* data, size_t count) {
    const auto words = api::items(static_cast<const uint32_t*>(data), count);
    return {words.begin(), words.end()};
  }

  // The pool's queries have two values each.
  Numbers query_results(Numbers data, VkDeviceSize stride, VkQueryResultFlags flags,
                        VkResult result, uint64_t pool = 1) {
    const api::args::vkGetQueryPoolResults get{nullptr,
                                               api::make_handle<VkQueryPool>(pool),
                                               0,
                                               2,
                                               4 * data.size(),
                                               data.data(),
                                               stride,
                                               flags,
                                               result};
    return first_words(stored(get).pData, data.size());
  }

  Numbers counting_{1, 2, 3, 4, 5, 6, 7, 8};
  codec::Decoder decoder_;
};

// Padding, the other members of a union, and what follows a terminator or a count.
TEST_F(Leftovers, BytesOutsideTheFieldsOfAnyStructOrCommandChangeNothing) {
  for (const api::StructInfo& type : api::structs) {
    const auto command = api::find_command(type.name);
    const api::Field* result = command ? api::describe(*command).result : nullptr;
    for (uint64_t seed = 0; seed < 8; ++seed) {
      const auto encoded = [&](std::byte filler) {
        ValueGenerator generator(seed, ValueGenerator::Numbers::Small, true, filler);
        void* value = generator.make(type);
        if (result != nullptr) {
          api::store_unsigned(api::address_of(*result, value), result->element_size, 0);
        }
        return hex_digits(FakeProgram().encode(type, value).bytes());
      };
      ASSERT_EQ(encoded(std::byte{0xEE}), encoded(std::byte{})) << type.name << ", seed " << seed;
    }
  }
}

TEST_F(Leftovers, QueriesKeepWhatTheirFlagsAndStatusShowToBeWritten) {
  constexpr VkQueryResultFlags kAvailability = VK_QUERY_RESULT_WITH_AVAILABILITY_BIT;
  EXPECT_EQ(query_results(counting_, 12, 0, VK_SUCCESS), Numbers({1, 2, 0, 4, 5, 0, 0, 0}));
  EXPECT_EQ(query_results(counting_, 16, VK_QUERY_RESULT_64_BIT, VK_SUCCESS), counting_);
  EXPECT_EQ(query_results(counting_, 12, 0, VK_NOT_READY), Numbers(8));
  EXPECT_EQ(query_results(counting_, 12, VK_QUERY_RESULT_PARTIAL_BIT, VK_NOT_READY),
            Numbers({1, 2, 0, 4, 5, 0, 0, 0}));
  EXPECT_EQ(query_results({9, 9, 0, 9, 5, 6, 1, 9}, 16, kAvailability, VK_NOT_READY),
            Numbers({0, 0, 0, 0, 5, 6, 1, 0}));
  EXPECT_EQ(
      query_results({9, 9, ~0U, 5, 6, 1}, 12, VK_QUERY_RESULT_WITH_STATUS_BIT_KHR, VK_SUCCESS),
      Numbers({0, 0, ~0U, 5, 6, 1}));
  EXPECT_EQ(query_results(counting_, ~uint64_t{0}, 0, VK_SUCCESS),
            Numbers({1, 2, 0, 0, 0, 0, 0, 0}));
  EXPECT_EQ(query_results(counting_, 12, 0, VK_SUCCESS, 2), Numbers(8));
}

TEST_F(Leftovers, OtherOutputsKeepWhatTheDriverWrote) {
  namespace args = api::args;
  size_t size = 4 * counting_.size();
  void* data = counting_.data();
  EXPECT_EQ(
      first_words(
          stored(args::vkGetRayTracingShaderGroupHandlesKHR{{}, {}, 5, 3, size, data}).pData, 4),
      Numbers({1, 2, 3, 0}));
  EXPECT_EQ(
      first_words(stored(args::vkGetAccelerationStructureHandleNV{{}, {}, size, data}).pData, 3),
      Numbers({1, 2, 0}));
  EXPECT_EQ(first_words(stored(args::vkWriteAccelerationStructuresPropertiesKHR{
                                   {}, 2, {}, {}, size, data, 16})
                            .pData,
                        8),
            Numbers({1, 2, 0, 0, 5, 6, 0, 0}));
  args::vkGetShaderBinaryDataEXT binary{{}, {}, &size, data};
  EXPECT_EQ(first_words(stored(binary).pData, 8), counting_);
  binary.result = VK_INCOMPLETE;
  EXPECT_EQ(first_words(stored(binary).pData, 8), Numbers(8));

  const args::vkCreatePipelineBinariesKHR missing{.result = VK_PIPELINE_BINARY_MISSING_KHR};
  EXPECT_EQ(
      codec::outputs_after(api::describe(api::Command::vkCreatePipelineBinariesKHR), &missing),
      codec::Outputs::Failed);
}

TEST_F(Leftovers, OutputsInsideInputsAreKeptOnceTheyAreWritten) {
  Numbers statuses{static_cast<uint32_t>(VK_ERROR_OUT_OF_DATE_KHR), 0x12345678};
  auto present = api::make<VkPresentInfoKHR>();
  present.swapchainCount = 2;
  present.pResults = reinterpret_cast<VkResult*>(statuses.data());
  EXPECT_EQ(first_words(stored(present, codec::Outputs::NotYet).pResults, 2), Numbers(2));
  EXPECT_EQ(first_words(stored(present, codec::Outputs::Failed).pResults, 2),
            Numbers({statuses[0], 0}));

  EXPECT_EQ(
      stored(VkPipelineCreationFeedback{VK_PIPELINE_CREATION_FEEDBACK_VALID_BIT, 77}).duration,
      77U);
  EXPECT_EQ(stored(VkPipelineCreationFeedback{0, 77}).duration, 0U);
  EXPECT_EQ(stored(VkPipelineCreationFeedback{0x12345679, 77}).flags, 0U);
}

TEST_F(Leftovers, OneStructMayClearBothDepthAndStencil) {
  auto both = api::make<VkRenderingAttachmentInfo>();
  both.imageView = api::make_handle<VkImageView>(1);
  both.loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR;
  both.clearValue = api::load<VkClearValue>(counting_.data());
  auto rendering = api::make<VkRenderingInfo>();
  rendering.pStencilAttachment = &both;
  EXPECT_EQ(first_words(&stored(rendering).pStencilAttachment->clearValue, 4),
            Numbers({0, 2, 0, 0}));
  rendering.pDepthAttachment = &both;
  EXPECT_EQ(first_words(&stored(rendering).pStencilAttachment->clearValue, 4),
            Numbers({1, 2, 0, 0}));
}

TEST_F(Leftovers, ABorderColourIsKeptOnlyIfTheSamplerUsesIt) {
  auto custom = api::make<VkSamplerCustomBorderColorCreateInfoEXT>();
  custom.customBorderColor = api::load<VkClearColorValue>(counting_.data());
  auto sampler = api::make<VkSamplerCreateInfo>(&custom);
  const auto colour = [&] {
    return first_words(&api::as<decltype(custom)>(stored(sampler).pNext).customBorderColor, 4);
  };
  sampler.borderColor = VK_BORDER_COLOR_INT_CUSTOM_EXT;
  EXPECT_EQ(colour(), Numbers(4));
  EXPECT_EQ(stored(sampler).borderColor, VkBorderColor{});
  sampler.addressModeV = VK_SAMPLER_ADDRESS_MODE_CLAMP_TO_BORDER;
  EXPECT_EQ(colour(), Numbers({1, 2, 3, 4}));
  custom.format = VK_FORMAT_R8G8_UINT;
  EXPECT_EQ(colour(), Numbers({1, 2, 0, 0}));
  sampler.borderColor = VK_BORDER_COLOR_INT_OPAQUE_BLACK;
  EXPECT_EQ(colour(), Numbers(4));
}

TEST_F(Leftovers, ASizeQueryHasNoAddressesAndAGeometryWithoutIndicesNoIndexData) {
  auto triangles = api::make<VkAccelerationStructureGeometryTrianglesDataKHR>();
  triangles.vertexData.deviceAddress = triangles.indexData.deviceAddress = 64;
  EXPECT_EQ(stored(triangles).indexData.deviceAddress, 64U);
  triangles.indexType = VK_INDEX_TYPE_NONE_KHR;
  EXPECT_EQ(stored(triangles).indexData.deviceAddress, 0U);
  EXPECT_EQ(stored(triangles).vertexData.deviceAddress, 64U);

  auto build = api::make<VkAccelerationStructureBuildGeometryInfoKHR>();
  build.scratchData.deviceAddress = 64;
  const api::args::vkGetAccelerationStructureBuildSizesKHR query{.pBuildInfo = &build};
  EXPECT_EQ(stored(query).pBuildInfo->scratchData.deviceAddress, 0U);
}

TEST_F(Leftovers, StridedConstantsAndDrawsLoseWhatIsSkipped) {
  const std::array<int64_t, 2> dimensions{2, 2};
  const std::array<int64_t, 2> strides{12, 4};
  auto tensor = api::make<VkTensorDescriptionARM>();
  tensor.format = VK_FORMAT_R32_UINT;
  tensor.dimensionCount = 2;
  tensor.pDimensions = dimensions.data();
  tensor.pStrides = strides.data();
  auto constant = api::make<VkDataGraphPipelineConstantARM>(&tensor);
  constant.pConstantData = counting_.data();
  EXPECT_EQ(first_words(stored(constant).pConstantData, 5), Numbers({1, 2, 0, 4, 5}));

  const int32_t shared_offset = 9;
  const api::args::vkCmdDrawMultiIndexedEXT draw{
      {},
      2,
      reinterpret_cast<const VkMultiDrawIndexedInfoEXT*>(counting_.data()),
      1,
      0,
      16,
      &shared_offset};
  EXPECT_EQ(first_words(stored(draw).pIndexInfo, 6), Numbers({1, 2, 0, 5, 6, 0}));
}

TEST_F(Leftovers, ADepthResolveModeStaysWithoutAnAttachmentIfItResolvesInPlace) {
  auto in_place = api::make<VkMultisampledRenderToSingleSampledInfoEXT>();
  auto resolve = api::make<VkSubpassDescriptionDepthStencilResolve>(&in_place);
  resolve.depthResolveMode = VK_RESOLVE_MODE_MAX_BIT;
  const auto mode = [&] {
    return api::find_in_chain<VkSubpassDescriptionDepthStencilResolve>(
               stored(api::make<VkSubpassDescription2>(&resolve)).pNext)
        ->depthResolveMode;
  };
  EXPECT_EQ(mode(), VK_RESOLVE_MODE_NONE);
  in_place.multisampledRenderToSingleSampledEnable = VK_TRUE;
  EXPECT_EQ(mode(), VK_RESOLVE_MODE_MAX_BIT);
}

TEST_F(Leftovers, AStippleThatIsOffAndTheLayersOfAMultiviewPassAreZero) {
  auto line = api::make<VkPipelineRasterizationLineStateCreateInfo>();
  line.lineStipplePattern = 7;
  EXPECT_EQ(stored(line).lineStipplePattern, 0);
  line.stippledLineEnable = VK_TRUE;
  EXPECT_EQ(stored(line).lineStipplePattern, 7);

  auto rendering = api::make<VkRenderingInfo>();
  rendering.layerCount = 7;
  EXPECT_EQ(stored(rendering).layerCount, 7U);
  rendering.viewMask = 3;
  EXPECT_EQ(stored(rendering).layerCount, 0U);
}

TEST_F(Leftovers, UnusedBitsAndReservedMembersAreZero) {
  StdVideoDecodeH264ReferenceInfo info{};
  std::memset(&info, 0xFF, sizeof info);
  EXPECT_EQ(first_words(&stored(info), 3), Numbers({0xF, 0xFFFF, ~0U}));

  auto wide = api::make<VkBufferUsageFlags2CreateInfo>();
  wide.usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT;
  auto buffer = api::make<VkBufferCreateInfo>(&wide);
  buffer.usage = ~0U;
  EXPECT_EQ(stored(buffer).usage, wide.usage);
}

TEST_F(Leftovers, ATrimWithoutDataDropsThoseOfAnOlderTrace) {
  auto depth = api::make<VkRenderingAttachmentInfo>();
  depth.imageView = api::make_handle<VkImageView>(1);
  depth.loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR;
  auto rendering = api::make<VkRenderingInfo>();
  rendering.pDepthAttachment = &depth;
  auto& begin = stored(api::args::vkCmdBeginRendering{{}, &rendering});
  auto& value = const_cast<VkClearValue&>(begin.pRenderingInfo->pDepthAttachment->clearValue);
  value = api::load<VkClearValue>(counting_.data());
  trim::blank_arguments(api::Command::vkCmdBeginRendering, &begin, decoder_.arena(), {});
  EXPECT_EQ(first_words(&value, 4), Numbers({1, 0, 0, 0}));
}

}  // namespace
}  // namespace vkreel::test
