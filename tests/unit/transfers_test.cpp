#include "vk_common/transfers.h"

#include <gmock/gmock.h>

#include "trace_format/api/description.h"

namespace vkreel::common {
namespace {

class Transfers : public testing::Test {
 protected:
  using Kind = Transfer::Kind;
  using Space = MemoryRegion::Space;
  using Runs = std::vector<std::pair<uint64_t, uint64_t>>;

  // Every image has 3 layers of this format.
  std::vector<Transfer> lower(api::Command command, const auto& arguments) const {
    std::vector<Transfer> all;
    EXPECT_TRUE(for_each_transfer(
        command, &arguments, [&](VkImage) { return codec::ImageShape{format_, 3}; },
        [&](const Transfer& each) { all.push_back(each); }));
    return all;
  }

  static Runs runs_of(const MemoryRegion& region, uint64_t limit = UINT64_MAX) {
    Runs runs;
    region.for_each_run(limit,
                        [&](uint64_t offset, uint64_t size) { runs.emplace_back(offset, size); });
    return runs;
  }

  VkFormat format_ = VK_FORMAT_R8G8B8A8_UNORM;
  VkBuffer source_ = api::make_handle<VkBuffer>(1);
  VkBuffer target_ = api::make_handle<VkBuffer>(2);
  VkImage image_ = api::make_handle<VkImage>(3);
};

TEST_F(Transfers, EveryVariantOfACopyGivesTheSameBytes) {
  const VkBufferCopy region{8, 16, 4};
  const VkBufferCopy2 region2{.srcOffset = 8, .dstOffset = 16, .size = 4};
  const VkCopyBufferInfo2 info2{
      .srcBuffer = source_, .dstBuffer = target_, .regionCount = 1, .pRegions = &region2};
  const VkDeviceMemoryCopyKHR by_address{.srcRange = {8, 4}, .dstRange = {16, 64}};
  const VkCopyDeviceMemoryInfoKHR info3{.regionCount = 1, .pRegions = &by_address};
  const std::array copies{
      lower(api::Command::vkCmdCopyBuffer,
            api::args::vkCmdCopyBuffer{{}, source_, target_, 1, &region})
          .at(0),
      lower(api::Command::vkCmdCopyBuffer2KHR, api::args::vkCmdCopyBuffer2{{}, &info2}).at(0),
      lower(api::Command::vkCmdCopyMemoryKHR, api::args::vkCmdCopyMemoryKHR{{}, &info3}).at(0)};
  for (const Transfer& copy : copies) {
    EXPECT_EQ(copy.kind, Kind::Copy);
    EXPECT_EQ(runs_of(copy.src), (Runs{{8, 4}}));
    EXPECT_EQ(runs_of(copy.dst), (Runs{{16, 4}}));
  }
  EXPECT_EQ(copies[0].src.buffer, source_);
  EXPECT_EQ(copies[1].dst.buffer, target_);
  EXPECT_EQ(copies[2].dst.space, Space::DeviceAddress);
}

TEST_F(Transfers, AFillWritesItsRangeByBufferOrByAddress) {
  const VkDeviceAddressRangeKHR range{4096, 64};
  const Transfer by_address =
      lower(api::Command::vkCmdFillMemoryKHR, api::args::vkCmdFillMemoryKHR{{}, &range}).at(0);
  EXPECT_EQ(by_address.kind, Kind::Fill);
  EXPECT_FALSE(by_address.src);
  EXPECT_EQ(runs_of(by_address.dst), (Runs{{4096, 64}}));
  EXPECT_EQ(runs_of(lower(api::Command::vkCmdFillBuffer,
                          api::args::vkCmdFillBuffer{{}, target_, 4, VK_WHOLE_SIZE})
                        .at(0)
                        .dst),
            (Runs{{4, VK_WHOLE_SIZE}}));
}

TEST_F(Transfers, AReadBackSkipsThePaddingOfRowsAndLayers) {
  VkBufferImageCopy region{
      100, 4, 0, {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, VK_REMAINING_ARRAY_LAYERS}, {}, {2, 2, 1}};
  const auto written = [&] {
    return lower(api::Command::vkCmdCopyImageToBuffer,
                 api::args::vkCmdCopyImageToBuffer{{}, image_, {}, target_, 1, &region})
        .at(0)
        .dst;
  };
  EXPECT_EQ(runs_of(written()), (Runs{{100, 8}, {116, 8}, {132, 8}, {148, 8}}));
  EXPECT_EQ(runs_of(written(), 132), (Runs{{100, 8}, {116, 8}}));
  region.bufferRowLength = 0;
  EXPECT_EQ(runs_of(written()), (Runs{{100, 32}}));
  region.bufferImageHeight = 3;
  EXPECT_EQ(runs_of(written()), (Runs{{100, 16}, {124, 16}}));
  format_ = VK_FORMAT_UNDEFINED;
  EXPECT_EQ(written().size(), VK_WHOLE_SIZE);
}

TEST_F(Transfers, AMirroredBlitCoversTheSameTexels) {
  const VkImageBlit region{.dstOffsets = {{8, 0, 0}, {2, 4, 1}}};
  const ImageRegion written =
      lower(api::Command::vkCmdBlitImage,
            api::args::vkCmdBlitImage{{}, image_, {}, image_, {}, 1, &region})
          .at(0)
          .dst_image;
  EXPECT_EQ(written.offset.x, 2);
  EXPECT_EQ(written.extent.width, 6U);
  EXPECT_EQ(written.extent.height, 4U);
}

TEST_F(Transfers, QueryResultsAreRowsAtTheirStride) {
  Transfer copy = lower(api::Command::vkCmdCopyQueryPoolResults,
                        api::args::vkCmdCopyQueryPoolResults{{}, {}, 5, 2, target_, 8, 16})
                      .at(0);
  EXPECT_EQ(copy.first_query, 5U);
  EXPECT_EQ(runs_of(copy.dst), (Runs{{8, 32}}));
  copy.dst.rows.bytes = 4;
  EXPECT_EQ(runs_of(copy.dst), (Runs{{8, 4}, {24, 4}}));
}

TEST_F(Transfers, ASingleQueryIsWrittenWhateverTheStride) {
  const Transfer copy = lower(api::Command::vkCmdCopyQueryPoolResults,
                              api::args::vkCmdCopyQueryPoolResults{{}, {}, 5, 1, target_, 8, 0})
                            .at(0);
  EXPECT_EQ(runs_of(copy.dst), (Runs{{8, VK_WHOLE_SIZE}}));
}

// This also fails when a new registry brings a transfer that is not lowered.
TEST_F(Transfers, EveryTransferIsKnownAndSurvivesNullArguments) {
  const std::array<uint64_t, 32> zeros{};
  for (size_t i = 0; i < api::kCommandCount; ++i) {
    const std::string name = api::commands[i].name;
    const bool is_transfer =
        testing::Value(name, testing::ContainsRegex(
                                 "^vk(Cmd)?(Blit|Clear.+Image|Copy|Decompress|Fill|Resolve|Update("
                                 "Buffer|Memory)|Write(Buffer)?Marker)")) &&
        !testing::Value(name, testing::ContainsRegex("Acceleration|Micromap|Tensor|Gpa"));
    EXPECT_EQ(for_each_transfer(
                  static_cast<api::Command>(i), zeros.data(),
                  [](VkImage) { return codec::ImageShape{}; }, [](const Transfer&) {}),
              is_transfer)
        << name;
  }
}

}  // namespace
}  // namespace vkreel::common
