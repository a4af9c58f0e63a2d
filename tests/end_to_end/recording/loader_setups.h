// The ways in which a user's loader may be set up. The tests of loader_setups.cpp run twice: with
// Debian 12's loader, and in the test bed with a current one. Their parameter is the driver.
#pragma once

#include "tests/harness/harness.h"

namespace vkreel::test {

inline const std::string kOverlayName = "VK_LAYER_VKREEL_overlay";

// The user has an overlay, installed as Steam's is, and a game in the home directory.
class LoaderSetups : public EndToEnd, public testing::WithParamInterface<std::string> {
 protected:
  LoaderSetups();

  // Writes a file under the home directory, creating its folders. Returns the full path.
  std::string write_json(const std::string& path, const Json& json) const;
  std::string install_overlay(const std::string& folder) const;

  // Copies what `record` needs into that folder. Returns the path of the copied vkreel.
  std::string install_vkreel(const std::string& prefix) const;

  // Records the game, through the command `launcher`, with the command `vkreel`.
  Result record_game(const Variables& extra = {}, const Words& launcher = {},
                     const Words& vkreel = {kVkreel}) const;

  // Expects one trace, which has the game's calls once and none of the overlay's. Deletes it.
  void expect_only_the_game(const Result& result, bool has_overlay = true) const;

  const std::string home_ = directory_ / "home";
  const std::string game_ = home_ + "/game";
  std::string overlay_;  // The overlay's manifest.
};

}  // namespace vkreel::test
