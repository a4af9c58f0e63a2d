#include "replay/lifetime/report/fingerprint.h"

#include <gmock/gmock.h>

namespace vkreel::test {
namespace {

using lifetime::FindingIdentity;

std::string fingerprint_for(const std::string& name, ObjectId id = 7) {
  return lifetime::fingerprint_of({.kind = lifetime::FindingKind::DoubleDestroy,
                                   .object = {id, api::HandleType::VkImage, name},
                                   .at = {id, id, api::Command::vkDestroyImage, id}});
}

// A letter for each found finding: k for known, n for new. Then an f for each fixed finding.
std::string recognised(const std::vector<FindingIdentity>& known,
                       const std::vector<FindingIdentity>& found) {
  const auto [matches, is_fixed] = lifetime::match_findings(known, found);
  std::string letters;
  for (const FindingIdentity* each : matches) {
    letters += each != nullptr ? 'k' : 'n';
  }
  return letters.append(std::ranges::count(is_fixed, true), 'f');
}

TEST(Fingerprint, IgnoresWhatChangesFromRunToRun) {
  EXPECT_EQ(fingerprint_for("tile 12 at 0x7ffe01ab", 7), fingerprint_for("tile 345 at 0x55aa", 90));
  EXPECT_EQ(fingerprint_for("pso_9fa3be01-e4"), fingerprint_for("pso_c07d11ef-7b"));
  EXPECT_NE(fingerprint_for("face"), fingerprint_for("cafe"));
  EXPECT_NE(fingerprint_for("shadow"), fingerprint_for(""));
}

TEST(Fingerprint, StaysWhatBaselinesHaveStored) {
  EXPECT_EQ(fingerprint_for("tile 1"), "621e6ccb7cba91e1");
}

TEST(Fingerprint, ANamedFindingSurvivesARebuildARenamingAndMissingSymbols) {
  const FindingIdentity known{"leak", "sky", "load", "b1", "c1", "i1"};
  for (const FindingIdentity& found :
       {FindingIdentity{"leak", "sky", "load", "b2", "c2", "i2"},
        FindingIdentity{"leak", "sky", "open", "b2", "c2", "i2"},
        FindingIdentity{"leak", "sky", "", "b1", "c1", "i1"}, FindingIdentity{"leak", "sky"}}) {
    EXPECT_EQ(recognised({known}, {found}), "k");
  }
  EXPECT_EQ(recognised({known}, {{"leak", "sea", "load", "b1", "c1", "i1"}}), "nf");
  EXPECT_EQ(recognised({known}, {{"twice", "sky", "load", "b1", "c1", "i1"}}), "nf");
}

TEST(Fingerprint, ANameDoesNotOutweighStacksThatDiffer) {
  EXPECT_EQ(recognised({{"leak", "sky", "load", "b1", "c1", "i1"}},
                       {{"leak", "sky", "draw", "b1", "c2", "i2"}}),
            "nf");
  EXPECT_EQ(recognised({{"leak", "tex#", "load", "b1", "c1", "i1"}},
                       {{"leak", "tex#", "draw", "b2", "c2", "i2"}}),
            "nf");
  EXPECT_EQ(recognised({{"leak", "", "load", "b1", "c1", "i1"}},
                       {{"leak", "sky", "load", "b2", "c2", "i2"}}),
            "k");
}

TEST(Fingerprint, WithoutStacksANewNameAmongTheRepeatsIsNew) {
  const FindingIdentity known{.fault = "leak", .name = "sky", .count = 2, .other_names = {"sea"}};
  EXPECT_EQ(recognised({known}, {{"leak", "sea"}}), "k");
  EXPECT_EQ(
      recognised({known},
                 {{.fault = "leak", .name = "sky", .count = 3, .other_names = {"sea", "sand"}}}),
      "nf");
}

TEST(Fingerprint, UnnamedFindingsAreToldApartByWhatIsKnownOfTheirStacks) {
  const FindingIdentity known{"leak", "", "load", "b1", "c1", "i1"};
  const FindingIdentity rebuilt{"leak", "", "load", "b2", "c2", "i2"};
  const FindingIdentity elsewhere{"leak", "", "draw", "b2", "c3", "i3"};
  EXPECT_EQ(recognised({known}, {elsewhere, rebuilt}), "nk");
  EXPECT_EQ(recognised({known}, {elsewhere}), "nf");
  EXPECT_EQ(recognised({known}, {{"leak", "", "load", "b1", "c4", "i4"}}), "nf");
  // In a rebuilt and stripped program, the findings can only be counted.
  EXPECT_EQ(
      recognised({known}, {{"leak", "", "", "b2", "c2", "i2"}, {"leak", "", "", "b2", "c3", "i3"}}),
      "kn");
}

TEST(Fingerprint, AFaultThatRepeatsMayBeginWithAnotherObjectOrComeAnotherWay) {
  const FindingIdentity known{"leak", "sky", "load", "b1", "c1", "i1", 5};
  const FindingIdentity other_way{"leak", "sky", "load", "b1", "c2", "i1"};
  EXPECT_EQ(recognised({known}, {{"leak", "sea", "load", "b1", "c1", "i1", 5}}), "k");
  EXPECT_EQ(recognised({known}, {known, other_way}), "kk");
  EXPECT_EQ(recognised({known, other_way}, {known}), "k");
  EXPECT_EQ(recognised({known}, {known, {"leak", "sky", "load", "b1", "c2", "i2"}}), "kn");
}

}  // namespace
}  // namespace vkreel::test
