#include "replay/lifetime/report/suppressions.h"

#include <gmock/gmock.h>

#include <fstream>

#include "tests/support/files.h"

namespace vkreel::test {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

class Suppressions : public testing::Test {
 protected:
  bool hides(const std::string& bytes) {
    std::ofstream(directory_ / "known.toml", std::ios::binary) << bytes;
    lifetime::Suppressions suppressions;
    suppressions.load(directory_ / "known.toml");
    const trace::Facts facts;
    lifetime::Symbols symbols(facts);
    return suppressions.hide({.kind = lifetime::FindingKind::Leak,
                              .vuid = "VUID-vkDestroyDevice-device-05137",
                              .object = {7, api::HandleType::VkImage, "décor[2] 🌲"},
                              .created = {1, 1, api::Command::vkCreateImage}},
                             symbols);
  }

  bool rule_hides(const std::string& keys) { return hides("[[suppress]]\n" + keys); }

  TemporaryDirectory directory_;
};

template <typename Unit>
std::string bytes_of(std::basic_string_view<Unit> text, bool big_endian) {
  std::string bytes;
  for (const Unit unit : text) {
    for (size_t i = 0; i < sizeof unit; ++i) {
      bytes += static_cast<char>(unit >> 8 * (big_endian ? sizeof unit - 1 - i : i));
    }
  }
  return bytes;
}

TEST_F(Suppressions, AreWrittenForAFindingWhateverItsName) {
  const trace::Facts facts;
  lifetime::Symbols symbols(facts);
  for (const char* name :
       {"plain", "a \"quoted\" \\ [name]", "two\nlines", "bad \xFF byte", "décor"}) {
    lifetime::Finding finding{.kind = lifetime::FindingKind::Leak,
                              .object = {7, api::HandleType::VkImage, name}};
    std::ofstream(directory_ / "made.toml") << suppression_for(finding, {}, symbols);
    lifetime::Suppressions suppressions;
    suppressions.load(directory_ / "made.toml");
    EXPECT_TRUE(suppressions.hide(finding, symbols)) << name;
    finding.object.name = "another";
    EXPECT_FALSE(suppressions.hide(finding, symbols)) << name;
  }
}

TEST_F(Suppressions, NeedAllTheirKeysToMatchAndAnyOfAList) {
  for (const char* keys :
       {"kind = 'leak'", "vuid = '*-05137'", "type = ['VkBuffer', 'VkImage']", "name = 'décor[2]*'",
        "function = 'vkCreate*'", "severity = 'error'\nkind = 'leak'\nreason = 'known'"}) {
    EXPECT_TRUE(rule_hides(keys)) << keys;
  }
  for (const char* keys : {"kind = 'double-destroy'", "kind = 'leak'\ntype = 'VkImageView'",
                           "name = 'décor'", "name = 'décor2*'", "module = '*'"}) {
    EXPECT_FALSE(rule_hides(keys)) << keys;
  }
  EXPECT_FALSE(hides(""));
  EXPECT_TRUE(rule_hides("type = 'VkFence'\n[[suppress]]\nkind = 'leak'"));
}

TEST_F(Suppressions, ReadTheSameHoweverTheyWereSaved) {
  EXPECT_TRUE(hides("\xEF\xBB\xBF[[suppress]]\r\nname = \"décor[2] 🌲\"\r\n"));
}

TEST_F(Suppressions, WithAWindowsPathInDoubleQuotesSayWhatToDo) {
  EXPECT_THAT([&] { rule_hides(R"(module = "C:\games\*")"); },
              ThrowsMessage<Error>(HasSubstr("goes in single quotes")));
  EXPECT_THAT([&] { rule_hides("module = 'C:\\games'\nkind = leak"); },
              ThrowsMessage<Error>(testing::Not(HasSubstr("single quotes"))));
}

TEST_F(Suppressions, InAnotherEncodingAreRefusedByName) {
  const auto is_refused = ThrowsMessage<Error>(HasSubstr("known.toml:1: this is not UTF-8 text"));
  const std::u16string_view wide = u"\uFEFF[[suppress]]\r\nname = \"décor[2] 🌲\"\r\n";
  const std::u32string_view wider = U"\uFEFF[[suppress]]\nname = \"décor[2] 🌲\"";
  for (const bool big_endian : {false, true}) {
    for (const size_t start : {0, 1}) {
      EXPECT_THAT([&] { hides(bytes_of(wide.substr(start), big_endian)); }, is_refused);
      EXPECT_THAT([&] { hides(bytes_of(wider.substr(start), big_endian)); }, is_refused);
    }
  }
}

TEST_F(Suppressions, NameTheLineOfAMistakeAndSuggestACure) {
  const std::map<std::string, std::string> mistakes{
      {"# known\r\n[[suppress]]\r\nkind = 'leak'\r\nfucntion = 'x'",
       ":4: unknown key 'fucntion'; did you mean 'function'?"},
      {"[[suppress]]\nVUID = 'x'", ":2: unknown key 'VUID'; did you mean 'vuid'?"},
      {"[[suppress]]\nzzzzzz = 'x'", ":2: unknown key 'zzzzzz'; the choices are kind, vuid"},
      {"[[supress]]\nkind = 'leak'", ":1: unknown table 'supress'; did you mean 'suppress'?"},
      {"[[suppress]]\nkind = 'leaks'", ":2: unknown kind 'leaks'; did you mean 'leak'?"},
      {"[[suppress]]\ntype = 'vkimage'", ":2: unknown type 'vkimage'; did you mean 'VkImage'?"},
      {"[[suppress]]\nvuid = '05137'", ":2: a VUID starts with 'VUID-'"},
      {"[[suppress]]\nname = 3", ":2: 'name' takes a string"},
      {"\n[[suppress]]\nreason = 'all'", ":2: this suppression would hide everything"},
      {"kind = 'leak'", ":1: 'kind' must follow a [[suppress]] line"},
      {"[[suppress]]\n\nkind = leak", ":3: "},
      {"[[suppress]]\nname = 'd\xE9jà'", ":2: this is not UTF-8 text"}};
  for (const auto& mistake : mistakes) {
    EXPECT_THAT([&] { hides(mistake.first); },
                ThrowsMessage<Error>(HasSubstr("known.toml" + mistake.second)));
  }
}

}  // namespace
}  // namespace vkreel::test
