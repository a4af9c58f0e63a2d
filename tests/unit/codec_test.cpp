#include <gmock/gmock.h>

#include "base/text.h"
#include "tests/support/fake_program.h"
#include "tests/support/files.h"
#include "trace_format/api/texels.h"
#include "trace_format/codec/json.h"

namespace vkreel::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;
namespace args = api::args;

template <typename T>
codec::Json through_codec(const T& value, FakeProgram&& program = {}) {
  codec::Decoder decoder;
  return codec::to_json(api::describe<T>(),
                        decoder.decode(api::describe<T>(), program.encode(value).bytes()));
}

template <typename T>
auto decoding(const ByteBuffer& bytes) {
  return [&bytes] { codec::Decoder().decode(api::describe<T>(), bytes.bytes()); };
}

TEST(Description, CoversTheVendorExtensionsAndEveryWindowSystem) {
  for (const char* name :
       {"vkCreateTensorARM", "vkCmdDispatchDataGraphARM", "vkCmdTraceRaysNV",
        "vkCmdExecuteGeneratedCommandsNV", "vkCreateXcbSurfaceKHR", "vkCreateXlibSurfaceKHR",
        "vkCreateWaylandSurfaceKHR", "vkCreateHeadlessSurfaceEXT"}) {
    EXPECT_TRUE(api::find_command(name)) << name;
  }
  EXPECT_FALSE(api::find_command("vkCreateWin32SurfaceKHR"));
  EXPECT_EQ(api::describe(api::Command::vkQueueSubmit2KHR).canonical, api::Command::vkQueueSubmit2);
}

TEST(Description, TheDocsListEveryHiddenExtensionWithItsReason) {
  const std::string page = read_file(VKREEL_SOURCE_DIR "/docs/api-coverage.md");
  size_t hidden = 0;
  for (const api::ExtensionInfo& extension : api::extensions) {
    if (extension.hidden_because != nullptr) {
      ++hidden;
      EXPECT_THAT(page, HasSubstr(std::string("| `") + extension.name + "` | " +
                                  extension.hidden_because + " |"));
    }
  }
  EXPECT_GT(hidden, 0U);
  EXPECT_FALSE(api::is_recordable("VK_EXT_from_the_future"));
}

TEST(Codec, WritesTheDocumentedBytes) {
  const VkBuffer buffers[] = {api::make_handle<VkBuffer>(0x21), VK_NULL_HANDLE};
  const VkDeviceSize offsets[] = {0x100, 2};
  const args::vkCmdBindVertexBuffers call{api::make_handle<VkCommandBuffer>(5), 3, 2, buffers,
                                          offsets};
  EXPECT_EQ(hex_digits(FakeProgram().encode(call).bytes()),
            "05000000"
            "03000000"
            "02000000"
            "02000000"
            "21000000"
            "00000000"
            "02000000"
            "0001000000000000"
            "0200000000000000");
}

TEST(Codec, SkipsAndCountsAnUnknownLinkButKeepsTheRestOfTheChain) {
  auto known = api::make<VkExportFenceCreateInfo>();
  const VkBaseInStructure unknown{static_cast<VkStructureType>(1999999000),
                                  reinterpret_cast<VkBaseInStructure*>(&known)};
  FakeProgram program;
  const ByteBuffer bytes = program.encode(api::make<VkFenceCreateInfo>(&unknown));
  codec::Decoder decoder;
  const auto& decoded = api::as<VkFenceCreateInfo>(
      decoder.decode(api::describe<VkFenceCreateInfo>(), bytes.bytes()).value);
  EXPECT_NE(api::find_in_chain<VkExportFenceCreateInfo>(decoded.pNext), nullptr);
  EXPECT_THAT(program.notes, ElementsAre("unknown pNext struct 1999999000"));
}

TEST(Codec, CutsAChainThatLoops) {
  auto link = api::make<VkExportFenceCreateInfo>();
  link.pNext = &link;
  FakeProgram program;
  EXPECT_NO_THROW(
      decoding<VkFenceCreateInfo>(program.encode(api::make<VkFenceCreateInfo>(&link)))());
  EXPECT_THAT(program.notes, ElementsAre(HasSubstr("too long")));
}

TEST(Codec, DoesNotReadTheOutputsOfAFailedCall) {
  const args::vkEnumeratePhysicalDevices call{nullptr, api::make_handle<uint32_t*>(1),
                                              api::make_handle<VkPhysicalDevice*>(1),
                                              VK_ERROR_OUT_OF_HOST_MEMORY};
  const codec::Outputs outputs =
      codec::outputs_after(api::describe(api::Command::vkEnumeratePhysicalDevices), &call);
  EXPECT_EQ(
      hex_digits(FakeProgram()
                     .encode(api::describe<args::vkEnumeratePhysicalDevices>(), &call, outputs)
                     .bytes()),
      std::string(24, '0'));
}

TEST(Codec, PacksStridedDraws) {
  const uint32_t data[] = {1, 2, 99, 3, 4, 99};
  const args::vkCmdDrawMultiEXT call{nullptr, 2, reinterpret_cast<const VkMultiDrawInfoEXT*>(data),
                                     1,       0, 12};
  EXPECT_EQ(through_codec(call)["pVertexInfo"].dump(),
            R"([{"firstVertex":1,"vertexCount":2},{"firstVertex":3,"vertexCount":4}])");
}

TEST(Codec, KeepsEveryInheritedViewport) {
  const std::array<VkViewport, 3> viewports{};
  const VkCommandBufferInheritanceViewportScissorInfoNV info{
      {}, nullptr, VK_TRUE, viewports.size(), viewports.data()};
  EXPECT_EQ(through_codec(info)["pViewportDepths"].size(), 3U);
}

TEST(Codec, SizesAGraphConstantByItsTensor) {
  const int64_t dimensions[] = {2, 3};
  const int64_t padded[] = {16, 4};
  const std::array<std::byte, 64> data{};
  auto tensor = api::make<VkTensorDescriptionARM>();
  tensor.format = VK_FORMAT_R32_SFLOAT;
  tensor.dimensionCount = 2;
  tensor.pDimensions = dimensions;
  auto constant = api::make<VkDataGraphPipelineConstantARM>(&tensor);
  constant.pConstantData = data.data();
  EXPECT_EQ(through_codec(constant)["pConstantData"]["bytes"], 24);
  tensor.pStrides = padded;
  EXPECT_EQ(through_codec(constant)["pConstantData"]["bytes"], 28);
}

TEST(Codec, SizesImageCopiesByBlocksAspectsAndPadding) {
  const auto bytes = [](VkFormat format, VkImageAspectFlags aspect, VkExtent3D extent,
                        uint32_t layers, uint32_t row_length) {
    return api::rows_of({format, aspect, extent, layers, row_length, 0}).span_bytes();
  };
  EXPECT_EQ(bytes(VK_FORMAT_R8G8B8A8_UNORM, VK_IMAGE_ASPECT_COLOR_BIT, {3, 2, 1}, 2, 0), 48U);
  EXPECT_EQ(bytes(VK_FORMAT_R8G8B8A8_UNORM, VK_IMAGE_ASPECT_COLOR_BIT, {3, 2, 1}, 1, 8), 44U);
  EXPECT_EQ(bytes(VK_FORMAT_BC1_RGB_UNORM_BLOCK, VK_IMAGE_ASPECT_COLOR_BIT, {5, 5, 1}, 1, 0), 32U);
  EXPECT_EQ(bytes(VK_FORMAT_D24_UNORM_S8_UINT, VK_IMAGE_ASPECT_DEPTH_BIT, {2, 2, 1}, 1, 0), 16U);
  EXPECT_EQ(bytes(VK_FORMAT_D24_UNORM_S8_UINT, VK_IMAGE_ASPECT_STENCIL_BIT, {2, 2, 1}, 1, 0), 4U);
  EXPECT_EQ(bytes(VK_FORMAT_G8_B8R8_2PLANE_420_UNORM, VK_IMAGE_ASPECT_PLANE_1_BIT, {2, 2, 1}, 1, 0),
            8U);
}

TEST(Codec, ShowsNamesAndReadableFloats) {
  auto sampler = api::make<VkSamplerCreateInfo>();
  sampler.flags = VK_SAMPLER_CREATE_SUBSAMPLED_BIT_EXT | 1U << 30U;
  sampler.magFilter = VK_FILTER_LINEAR;
  sampler.minLod = 0.2F;
  sampler.maxLod = std::numeric_limits<float>::infinity();
  const codec::Json tree = through_codec(sampler);
  EXPECT_EQ(tree["flags"], "VK_SAMPLER_CREATE_SUBSAMPLED_BIT_EXT|0x40000000");
  EXPECT_EQ(tree["magFilter"], "VK_FILTER_LINEAR");
  EXPECT_EQ(tree["minLod"].dump(), "0.2");
  EXPECT_EQ(tree["maxLod"], "Infinity");
}

ByteBuffer words(std::initializer_list<uint32_t> values) {
  ByteBuffer bytes;
  bytes.append(std::as_bytes(std::span(values)));
  return bytes;
}

TEST(DecoderLimits, RejectsACountBeyondTheRecord) {
  EXPECT_THAT(decoding<args::vkResetFences>(words({1, 0xFFFFFFF0, 0xFFFFFFF0})),
              ThrowsMessage<Error>(HasSubstr("more elements than")));
}

TEST(DecoderLimits, RejectsAnArrayShorterThanItsCount) {
  EXPECT_THAT(decoding<args::vkResetFences>(words({1, 9, 1, 5})),
              ThrowsMessage<Error>(HasSubstr("pFences has 1 elements, not 9")));
}

TEST(DecoderLimits, RejectsAnAllocationOutOfProportion) {
  constexpr uint32_t kCount = 1'000'000;
  ByteBuffer bytes = words({1, kCount, kCount});
  std::memset(bytes.extend(kCount), 0, kCount);
  // Each of these takes 260 bytes once decoded.
  ByteBuffer call = words({1, 0});
  call.append(bytes.bytes());
  EXPECT_THAT(decoding<args::vkEnumerateDeviceExtensionProperties>(call),
              ThrowsMessage<Error>(HasSubstr("more memory than")));
}

TEST(DecoderLimits, RejectsDeepNesting) {
  // Each link points to a struct that has a chain of its own.
  ByteBuffer bytes = words({VK_STRUCTURE_TYPE_FENCE_CREATE_INFO});
  for (size_t level = 0; level < limits::kNesting; ++level) {
    bytes.append(words({VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, 0, 1,
                        VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_INFO})
                     .bytes());
  }
  EXPECT_THAT(decoding<VkFenceCreateInfo>(bytes),
              ThrowsMessage<Error>(HasSubstr("nested more than 32 deep")));
}

TEST(DecoderLimits, RejectsALongChain) {
  ByteBuffer bytes = words({VK_STRUCTURE_TYPE_FENCE_CREATE_INFO});
  for (size_t link = 0; link <= limits::kChainLinks; ++link) {
    bytes.append(words({VK_STRUCTURE_TYPE_EXPORT_FENCE_CREATE_INFO, 0}).bytes());
  }
  EXPECT_THAT(decoding<VkFenceCreateInfo>(bytes),
              ThrowsMessage<Error>(HasSubstr("more than 1024 links")));
}

}  // namespace
}  // namespace vkreel::test
