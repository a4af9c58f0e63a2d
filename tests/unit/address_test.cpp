#include <gmock/gmock.h>

#include <random>

#include "replay/addresses/locations.h"
#include "replay/addresses/pointer_use.h"

namespace vkreel::addresses {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using Source = PointerUse::Source;

constexpr uint32_t kWalk[] = {
#include "shaders/walk.comp.inc"
};
constexpr uint32_t kArithmetic[] = {
#include "shaders/arithmetic.comp.inc"
};
constexpr uint32_t kVarying[] = {
#include "shaders/varying.frag.inc"
};

std::set<int64_t> bytes_under(const StridedOffsets& offsets, int64_t size) {
  std::set<int64_t> bytes;
  for (int64_t at = offsets.first; at <= offsets.last; at += std::max<int64_t>(offsets.stride, 1)) {
    for (int64_t i = 0; i < size; ++i) {
      bytes.insert(at + i);
    }
  }
  return bytes;
}

TEST(StridedOffsets, NeverMissesAnOverlapAndIsExactForASinglePlace) {
  std::mt19937 random(1);  // NOLINT(cert-*)
  const auto any = [&] {
    return StridedOffsets::at(random() % 64) +
           StridedOffsets::array(random() % 24, 1 + random() % 4);
  };
  for (int round = 0; round < 20'000; ++round) {
    const StridedOffsets left = any();
    const StridedOffsets right = any();
    const auto size = static_cast<int64_t>(1 + random() % 8);
    const std::set<int64_t> own = bytes_under(left, size);
    const bool overlap =
        std::ranges::any_of(bytes_under(right, 8), [&](int64_t at) { return own.contains(at); });
    if (overlap || right.stride == 0) {
      ASSERT_EQ(left.overlaps(size, right, 8), overlap) << round;
    }
    ASSERT_TRUE(left.joined(right).overlaps(1, StridedOffsets::at(right.last), 1)) << round;
    ASSERT_TRUE(left.joined(right).overlaps(1, StridedOffsets::at(left.first), 1)) << round;
  }
}

std::set<int64_t> pointers_in(const PointerUse& use, Source source) {
  std::set<int64_t> offsets;
  for (const PointerUse::Access& access : use.accesses) {
    if (access.root.source == source && access.makes_pointer) {
      offsets.insert(access.offsets.first);
    }
  }
  return offsets;
}

TEST(PointerUse, FollowsAListButNotItsValues) {
  const PointerUse use = find_pointer_use(kWalk);
  EXPECT_FALSE(use.is_unanalysed);
  EXPECT_THAT(pointers_in(use, Source::PushConstants), ElementsAre(0, 8));
  EXPECT_THAT(pointers_in(use, Source::Pointer), ElementsAre(0));
  EXPECT_THAT(pointers_in(use, Source::Unknown), IsEmpty());
}

TEST(PointerUse, SeesThroughArithmeticAndFloats) {
  const PointerUse use = find_pointer_use(kArithmetic);
  EXPECT_THAT(pointers_in(use, Source::PushConstants), ElementsAre(0, 24, 28));
  EXPECT_THAT(pointers_in(use, Source::Pointer), ElementsAre(8));
  const PointerUse::Access& pairs = use.accesses.at(use.root_accesses.at(0));
  ASSERT_THAT(pairs.base_of, testing::Not(IsEmpty()));
  EXPECT_TRUE(pairs.base_of[0].second.overlaps(1, StridedOffsets::at(48), 1));
  EXPECT_FALSE(pairs.base_of[0].second.overlaps(1, StridedOffsets::at(56), 1));
}

TEST(PointerUse, AdmitsWhatItCannotFollow) {
  EXPECT_THAT(pointers_in(find_pointer_use(kVarying), Source::Unknown), ElementsAre(0));
  EXPECT_TRUE(find_pointer_use(std::array<uint32_t, 8>{1, 2, 3}).is_unanalysed);
}

TEST(PointerUse, GivesSoundIndicesForDamagedCode) {
  std::mt19937 random(1);  // NOLINT(cert-*)
  for (int round = 0; round < 3000; ++round) {
    std::vector code(std::begin(kArithmetic), std::end(kArithmetic));
    for (int i = 0; i < 12; ++i) {
      uint32_t& word = code[5 + random() % (code.size() - 5)];
      word = (word & 0xFFFF0000) | random() % 90;
    }
    const PointerUse use = find_pointer_use(code);
    for (const PointerUse::Access& access : use.accesses) {
      for (const auto& [next, added] : access.base_of) {
        ASSERT_LT(next, use.accesses.size());
      }
    }
  }
}

TEST(AddressTable, PrefersTheInsideOfABufferToTheEndOfAnother) {
  AddressTable table;
  table.add({1, 9, AddressKind::Buffer, 0x1000, 0x100});
  table.add({2, 9, AddressKind::Buffer, 0x1100, 0x10});
  EXPECT_EQ(table.find_buffer(9, 0x10FF)->object, 1U);
  EXPECT_EQ(table.find_buffer(9, 0x1100)->object, 2U);
  EXPECT_EQ(table.find_buffer(9, 0x1110)->object, 2U);
  EXPECT_EQ(table.find_buffer(9, 0x1111), nullptr);
  EXPECT_EQ(table.find_buffer(8, 0x1000), nullptr) << "it is another device's";
  table.forget(2);
  EXPECT_EQ(table.find_buffer(9, 0x1100)->object, 1U);
}

TEST(AddressLocations, AnAddressThatIsCopiedInHalvesIsStillThere) {
  AddressLocations locations;
  const BufferRegion from{1, 1, {0, 64}, 0};
  const BufferRegion to{2, 2, {0, 64}, 0};
  locations.add(1, 8, {.serial = 7});
  locations.copy(from.from(8), to.from(32), 4);
  locations.copy(from.from(12), to.from(36), 4);
  const auto count_at = [&](uint64_t offset) {
    size_t count = 0;
    locations.for_each(strided_range(to.from(offset), 8),
                       [&](const AddressCandidate&, bool) { ++count; });
    return count;
  };
  EXPECT_GT(count_at(32), 0U);
  EXPECT_EQ(count_at(24), 0U);
  locations.clear(2, {32, 40});
  EXPECT_EQ(count_at(32), 0U);
}

}  // namespace
}  // namespace vkreel::addresses
