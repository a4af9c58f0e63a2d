#include "tests/end_to_end/recording/loader_setups.h"

namespace vkreel::test {

LoaderSetups::LoaderSetups() {
  variables_["HOME"] = home_;
  variables_["VK_ICD_FILENAMES"] = GetParam();
  overlay_ = install_overlay(".local/share/vulkan/implicit_layer.d");
  std::filesystem::copy(VKREEL_BUILD_DIR "/lib/libVkLayer_vkreel_overlay.so", home_);
  std::filesystem::copy(kScenario, game_);
}

std::string LoaderSetups::write_json(const std::string& path, const Json& json) const {
  const std::filesystem::path file = home_ + "/" + path;
  std::filesystem::create_directories(file.parent_path());
  write_file(file, json.dump(2));
  return file;
}

std::string LoaderSetups::install_overlay(const std::string& folder) const {
  return write_json(folder + "/overlay.json",
                    {{"file_format_version", "1.2.0"},
                     {"layer",
                      {{"name", kOverlayName},
                       {"type", "GLOBAL"},
                       {"library_path", home_ + "/libVkLayer_vkreel_overlay.so"},
                       {"api_version", "1.4.0"},
                       {"implementation_version", "1"},
                       {"description", "Makes calls of its own"},
                       {"disable_environment", {{"NO_OVERLAY", "1"}}}}}});
}

std::string LoaderSetups::install_vkreel(const std::string& prefix) const {
  std::filesystem::create_directories(prefix);
  EXPECT_THAT(run({"sh", "-c", R"(cd "$0" && cp -a --parents bin/vkreel lib/vkreel share/vkreel \
                       share/vulkan lib*/libvkreel_preload.so lib*/libVkLayer_vkreel_capture.so "$1")",
                   VKREEL_BUILD_DIR, prefix}),
              ExitsWith(0));
  return prefix + "/bin/vkreel";
}

Result LoaderSetups::record_game(const Variables& extra, const Words& launcher,
                                 const Words& vkreel) const {
  return run(vkreel + Words{"record", "-o", kTrace, "--"} + launcher + Words{game_, "marks", "7"},
             extra);
}

void LoaderSetups::expect_only_the_game(const Result& result, bool has_overlay) const {
  ASSERT_THAT(result, ExitsWith(0));
  EXPECT_EQ(result.out, has_overlay ? "overlay\n" : "");
  EXPECT_THAT(result.err, Not(testing::AnyOf(HasSubstr("is above"), HasSubstr("ld.so"))));
  ASSERT_THAT(traces(), ElementsAre(kTrace));
  std::vector<int> sizes;
  for (const Json& call : calls_to("vkCreateBuffer")) {
    sizes.push_back(call["arguments"]["pCreateInfo"]["size"]);
  }
  EXPECT_THAT(sizes, ElementsAre(7));
  std::filesystem::remove(directory_ / kTrace);
}

namespace {

const std::string kSteamContainer = VKREEL_SOURCE_DIR "/tests/steam_container.py";

TEST_P(LoaderSetups, OverlaysAreBeneathWhereverTheyAreInstalled) {
  expect_only_the_game(record_game());
  std::filesystem::remove(overlay_);
  install_overlay("elsewhere/vulkan/implicit_layer.d");
  for (const char* variable : {"XDG_CONFIG_HOME", "XDG_CONFIG_DIRS", "XDG_DATA_HOME"}) {
    SCOPED_TRACE(variable);
    expect_only_the_game(record_game({{variable, home_ + "/elsewhere"}}));
  }
  install_overlay(".config/vulkan/implicit_layer.d");
  expect_only_the_game(record_game());
}

TEST_P(LoaderSetups, FiltersAndPathsApplyOnlyToOtherLayers) {
  for (const char* filter : {"~all~", "~implicit~", "*VKREEL*"}) {
    SCOPED_TRACE(filter);
    expect_only_the_game(record_game({{"VK_LOADER_LAYERS_DISABLE", filter}}), false);
  }
  expect_only_the_game(record_game({}, {"env", "VK_LOADER_LAYERS_DISABLE=~all~"}), false);
  expect_only_the_game(record_game(
      {{"VK_LOADER_LAYERS_DISABLE", "~all~"}, {"VK_LOADER_LAYERS_ENABLE", "*overlay"}}));
  expect_only_the_game(record_game({{"VK_LAYER_PATH", home_}}));
}

// Versions of vkconfig from before 2025 write such an override layer.
TEST_P(LoaderSetups, AnOverrideLayerNeitherHidesTheLayerNorComesAboveIt) {
  std::filesystem::remove(overlay_);
  install_overlay("chosen");
  write_json(".local/share/vulkan/implicit_layer.d/VkLayer_override.json",
             {{"file_format_version", "1.1.2"},
              {"layer",
               {{"name", "VK_LAYER_LUNARG_override"},
                {"type", "GLOBAL"},
                {"api_version", "1.4.0"},
                {"implementation_version", "1"},
                {"description", "LunarG Override Layer"},
                {"override_paths", {home_ + "/chosen"}},
                {"component_layers", {kOverlayName}},
                {"blacklisted_layers", {"VK_LAYER_VKREEL_capture"}},
                {"disable_environment", {{"DISABLE_VK_LAYER_LUNARG_override", "1"}}}}}});
  expect_only_the_game(record_game());
}

TEST_P(LoaderSetups, OfTwoCopiesOnlyTheOneThatWasStartedRecords) {
  const std::string other = install_vkreel(home_ + "/.local");
  for (const Variables& extra :
       {Variables{}, {{"VK_INSTANCE_LAYERS", "VK_LAYER_VKREEL_capture"}}}) {
    expect_only_the_game(record_game(extra));
  }
  // The inner `record` gets the trace, so the outer one records nothing.
  for (const char* preload : {"0", "1"}) {
    Result nested = record_game({{"VKREEL_PRELOAD", preload}}, {},
                                {other, "record", "-o", "outer.vkreel", "--", kVkreel});
    EXPECT_EQ(std::exchange(nested.status, 0), 2);
    EXPECT_THAT(calls_to("vkCreateInstance"), testing::SizeIs(1));
    EXPECT_THAT(info()["modules"].dump(), HasSubstr(VKREEL_BUILD_DIR "/lib/libVkLayer_vkreel_c"));
    expect_only_the_game(nested);
  }
}

TEST_P(LoaderSetups, ItRecordsInSteamsContainerFromAnyFolder) {
  const std::string unpacked = install_vkreel(directory_ / "my $tools");
  install_vkreel(directory_ / "usr");
  const Words in_usr{"bwrap",  "--dev-bind",       "/",          "/",
                     "--bind", directory_ / "usr", "/usr/local", "/usr/local/bin/vkreel"};
  // `record` shares the trace's folder with the sandbox, so that folder must not hold the copies of
  // vkreel.
  std::filesystem::create_directory(directory_ / "traces");
  for (const Words& vkreel : {Words{kVkreel}, Words{unpacked}, in_usr}) {
    for (const char* order : {"forwards", "backwards"}) {
      SCOPED_TRACE(vkreel.back() + " " + order);
      const Result result = run(vkreel + Words{"record", "-o", "traces/" + kTrace, "--",
                                               kSteamContainer, order, game_, "marks", "7"},
                                {{"SteamAppId", "480"}});
      run({"sh", "-c", "mv traces/* ."});
      expect_only_the_game(result);
    }
  }
}

TEST_P(LoaderSetups, TheLayerNamesOneThatIsAboveIt) {
  const Words launcher{"env", "-u", "XDG_CONFIG_DIRS", "-u", "VK_ADD_IMPLICIT_LAYER_PATH"};
  const Result result = record_game({{"NODEVICE_SELECT", "1"}}, launcher);
  EXPECT_THAT(result.err, HasSubstr("libVkLayer_vkreel_overlay.so is above vkreel's"));
  EXPECT_THAT(result.err, HasSubstr("VKREEL_PRELOAD=1"));
  EXPECT_EQ(calls_to("vkCreateBuffer").size(), 2U);
  expect_only_the_game(record_game({{"VKREEL_PRELOAD", "1"}}, launcher));
}

}  // namespace
}  // namespace vkreel::test
