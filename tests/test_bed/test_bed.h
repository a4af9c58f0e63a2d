// Tests on what users run: Mesa 26, RADV and NVK, a current loader, Wine and DXVK. The program of
// these tests starts itself again in the Debian 13 root, unless scripts/in-root has put it in one.
#pragma once

#include "tests/harness/harness.h"

namespace vkreel::test {

// The variables that choose "lavapipe", a disguise of it, or "radv" or "nvk" on Mesa's drm-shim.
// A shim has the real driver's properties and compiler, but executes nothing.
Variables mesa(const std::string& gpu, Variables more = {});

// Adds the root's validation layer, above any disguise.
Variables validated(Variables variables);

// On the root's lavapipe, unless the test asks otherwise.
class TestBed : public EndToEnd {
 protected:
  TestBed();
};

}  // namespace vkreel::test
