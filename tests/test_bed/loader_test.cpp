// What only a current loader has, and Flatpak.
#include <unistd.h>

#include "tests/end_to_end/recording/loader_setups.h"
#include "tests/test_bed/test_bed.h"

namespace vkreel::test {
namespace {

auto current_driver() { return testing::Values(mesa("lavapipe").at("VK_ICD_FILENAMES")); }

INSTANTIATE_TEST_SUITE_P(Current, LoaderSetups, current_driver());

TEST_P(LoaderSetups, OverlaysAreBeneathWithThePathsOfImplicitLayers) {
  std::filesystem::remove(overlay_);
  install_overlay("elsewhere");
  for (const char* variable : {"VK_IMPLICIT_LAYER_PATH", "VK_ADD_IMPLICIT_LAYER_PATH"}) {
    SCOPED_TRACE(variable);
    expect_only_the_game(record_game({{variable, home_ + "/elsewhere"}}));
  }
}

class LoaderSettingsFile : public LoaderSetups {
 protected:
  std::string write_settings(const char* key, const Json& settings,
                             const std::string& root = ".local/share") const {
    return write_json(root + "/vulkan/loader_settings.d/vk_loader_settings.json",
                      {{"file_format_version", "1.0.0"}, {key, settings}});
  }

  Json overlay(const char* control) const {
    return {{"name", kOverlayName},
            {"path", overlay_},
            {"control", control},
            {"treat_as_implicit_manifest", true}};
  }

  static Json with_layers(const std::vector<Json>& layers) { return {{"layers", layers}}; }

  const Json the_rest_{{"control", "unordered_layer_location"}};
};

INSTANTIATE_TEST_SUITE_P(Current, LoaderSettingsFile, current_driver());

TEST_P(LoaderSettingsFile, StaysInForceBeneathTheLayer) {
  const Json vkreel_off{{"name", "VK_LAYER_VKREEL_capture"}, {"path", "/"}, {"control", "off"}};
  Json renamed = overlay("on");
  renamed["name"] = "VK_LAYER_VKREEL_old_name";
  for (const auto& [settings, has_overlay] :
       std::vector<std::pair<Json, bool>>{{with_layers({overlay("on")}), true},
                                          {with_layers({overlay("auto"), the_rest_}), true},
                                          {with_layers({the_rest_, overlay("on")}), true},
                                          {with_layers({overlay("off"), the_rest_}), false},
                                          {with_layers({vkreel_off, the_rest_}), true},
                                          {with_layers({renamed, renamed, overlay("on")}), true},
                                          {with_layers({}), false},
                                          {{{"stderr_log", {"error"}}}, true}}) {
    SCOPED_TRACE(settings.dump());
    const std::string file = write_settings("settings", settings);
    const std::string before = read_file(file);
    expect_only_the_game(record_game(), has_overlay);
    EXPECT_EQ(read_file(file), before);
  }
}

TEST_P(LoaderSettingsFile, EachProgramKeepsItsOwnEntry) {
  for (const std::string& program : {game_, std::string("/usr/bin/other")}) {
    Json own = with_layers({overlay("on")});
    own["app_keys"] = {program};
    write_settings("settings_array", {with_layers({overlay("off")}), own});
    expect_only_the_game(record_game({}, {"env"}), program == game_);
  }
}

TEST_P(LoaderSettingsFile, IsFoundOutsideTheHomeDirectoryAndInSteamsContainer) {
  write_settings("settings", with_layers({overlay("on")}), "data");
  expect_only_the_game(record_game({{"XDG_DATA_HOME", home_ + "/data"}}));
  expect_only_the_game(record_game(
      {}, {},
      {"bwrap", "--dev-bind", "/", "/", "--bind", home_ + "/data/vulkan", "/etc/vulkan", kVkreel}));
  overlay_ = install_overlay("chosen");
  write_settings("settings", with_layers({overlay("on")}));
  expect_only_the_game(record_game({{"SteamAppId", "480"}},
                                   {VKREEL_SOURCE_DIR "/tests/steam_container.py", "forwards"}));
}

TEST_P(LoaderSettingsFile, IsNamedByDoctorAndWhereNothingIsRecorded) {
  const std::string file = write_settings("settings", with_layers({overlay("on")}));
  const Result doctor = vkreel({"doctor"});
  EXPECT_THAT(doctor, ExitsWith(0));
  EXPECT_THAT(doctor.out, HasSubstr(file));

  const Result forbidden = vkreel({"doctor"}, {{"VKREEL_PRELOAD", "0"}});
  EXPECT_THAT(forbidden, ExitsWith(1));
  EXPECT_THAT(forbidden.out, testing::AllOf(HasSubstr(file), HasSubstr("VKREEL_PRELOAD=0")));

  const Result cleared = record_game({}, {"env", "-u", "LD_PRELOAD"});
  EXPECT_THAT(cleared, ExitsWith(2));
  EXPECT_THAT(cleared.err, testing::AllOf(HasSubstr(file), HasSubstr("LD_PRELOAD")));
}

// The runtime is empty, and the root's /usr stands in for it.
class Flatpak : public LoaderSettingsFile {
 protected:
  void SetUp() override {
    ASSERT_THAT(
        run({"sh", "-ec", R"(mkdir -p runtime/usr runtime/files app/files/bin app/export traces
      printf '[Runtime]\nname=org.test.Platform\n' > runtime/metadata
      printf '[Application]\nname=org.test.Game\nruntime=org.test.Platform/%s/1\ncommand=game\n' \
        $(flatpak --default-arch) > app/metadata
      cp ~/game app/files/bin
      flatpak build-export --runtime repo runtime 1
      flatpak build-export repo app
      flatpak --user remote-add --no-gpg-verify local repo
      flatpak --user install --noninteractive local org.test.Game)"}),
        ExitsWith(0));
  }

  Result record_app(const Words& vkreel, const Words& options = {},
                    const Words& arguments = {"marks", "7"}) const {
    // For root, bwrap covers parts of /proc, and then the kernel lets Flatpak mount no new one.
    const Words fresh_proc = getuid() == 0 ? Words{"unshare", "--mount-proc"} : Words{};
    const Result result =
        run(fresh_proc + vkreel +
            Words{"record", "-o", "traces/" + kTrace, "--", "flatpak", "--user", "run",
                  "--usr-path=/usr", "--env=VK_ICD_FILENAMES=" + GetParam(), "--filesystem=home",
                  "--env=XDG_DATA_DIRS=" + home_ + "/.local/share"} +
            options + Words{"org.test.Game"} + arguments);
    run({"sh", "-c", "mv traces/* ."});
    return result;
  }
};

INSTANTIATE_TEST_SUITE_P(Current, Flatpak, current_driver());

TEST_P(Flatpak, AnAppCannotWriteBesideItsTrace) {
  const Result result =
      record_app({kVkreel}, {"--nofilesystem=home", "--command=sh"},
                 {"-c", "game marks 7; touch \"$0\"", directory_ / "traces/stray"});
  EXPECT_THAT(result.err, HasSubstr("recorded " + directory_ / "traces/" + kTrace));
  EXPECT_FALSE(std::filesystem::exists(directory_ / "stray"));
  EXPECT_THAT(run({"sh", "-c", "echo " + kTrace + "*"}).out, kTrace + "\n");
}

TEST_P(Flatpak, AnAppIsRecorded) {
  expect_only_the_game(record_app({kVkreel}));
  const std::string unpacked = install_vkreel(directory_ / "my tools");
  expect_only_the_game(record_app({unpacked}));
  write_settings("settings", with_layers({overlay("on")}));
  expect_only_the_game(record_app({unpacked}));

  const std::string exported = home_ + "/.local/share/flatpak/exports/bin/org.test.Game";
  const Result by_script = record({exported, "marks", "7"});
  EXPECT_THAT(by_script.err, HasSubstr("`vkreel record -- flatpak run APP`"));
}

}  // namespace
}  // namespace vkreel::test
