// What an installation has beside the programs. scripts/check-install uses the packages.
#include "tests/harness/harness.h"

namespace vkreel::test {
namespace {

class Installed : public EndToEnd {
 protected:
  void SetUp() override {
    ASSERT_THAT(run({VKREEL_CMAKE, "--install", VKREEL_BUILD_DIR, "--prefix", prefix_}),
                ExitsWith(0));
  }

  const std::string prefix_ = directory_ / "the $prefix é";
};

TEST_F(Installed, WorksThroughALink) {
  std::filesystem::create_symlink(prefix_ + "/bin/vkreel", directory_ / "link");
  ASSERT_THAT(run({"./link", "record", "-o", kTrace, "--", kCompute}), ExitsWith(0));
  EXPECT_THAT(info()["modules"].dump(), HasSubstr(prefix_ + "/lib/libVkLayer_vkreel_capture.so"));
}

TEST_F(Installed, TheDesktopKnowsATraceAndWhatOpensIt) {
  ASSERT_THAT(record({kCompute}), ExitsWith(0));
  std::filesystem::copy(directory_ / kTrace, directory_ / "renamed");
  variables_["XDG_DATA_DIRS"] = prefix_ + "/share";
  for (const std::string file : {"test.vkreel", "renamed"}) {
    EXPECT_THAT(run({"gio", "info", "-a", "standard::content-type", file}).out,
                HasSubstr("application/x-vkreel-trace"));
  }
  // GLib lists an entry only if it can find the program that the entry names.
  EXPECT_THAT(run({"gio", "mime", "application/x-vkreel-trace"}).out,
              HasSubstr(": vkreel.desktop"));
  const Result valid =
      run({"desktop-file-validate", prefix_ + "/share/applications/vkreel.desktop"});
  EXPECT_THAT(valid, ExitsWith(0));
  EXPECT_EQ(valid.out, "");
}

TEST_F(Installed, TheManualPageHasEveryOptionAndNoWarning) {
  const Result page =
      run({"man", "--warnings", "-M", prefix_ + "/share/man", "vkreel"}, {{"MANWIDTH", "200"}});
  EXPECT_EQ(page.err, "");
  for (const std::string command : {"record", "replay", "test", "merge", "export"}) {
    std::istringstream help(vkreel({command, "--help"}).out);
    EXPECT_THAT(help.str(), HasSubstr(" --")) << command;
    for (std::string word; help >> word;) {
      if (word.starts_with("--")) {
        EXPECT_THAT(page.out, HasSubstr(word));
      }
    }
  }
}

TEST_F(Installed, ShellsCompleteCommandsOptionsAndValues) {
  write_file(directory_ / "my game.vkreel", "");
  const Variables completions{{"te", "test"},
                              {"test --ju", "--junit"},
                              {"check --fail-on wa", "warning"},
                              {"replay my", "my game.vkreel"}};
  for (const auto& [typed, completed] : completions) {
    const Result bash =
        run({"bash", "-c",
             R"(source "$0"; COMP_WORDS=(vkreel $1); COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
            _vkreel vkreel "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; printf '%s\n' "${COMPREPLY[@]}")",
             prefix_ + "/share/bash-completion/completions/vkreel", typed});
    EXPECT_THAT(lines_of(bash.out), ElementsAre(completed));
    const Result fish = run({"fish", "--no-config", "-c",
                             "source $argv[1]; complete -C \"vkreel $argv[2]\" | cut -f1",
                             prefix_ + "/share/fish/vendor_completions.d/vkreel.fish", typed});
    EXPECT_THAT(lines_of(fish.out), ElementsAre(completed)) << fish.err;
  }
  EXPECT_THAT(run({"zsh", "-n", prefix_ + "/share/zsh/vendor-completions/_vkreel"}), ExitsWith(0));
}

class LayerSettings : public EndToEnd {
 protected:
  LayerSettings() {
    variables_.merge(layer_variables());
    variables_.erase("VKREEL_OUTPUT");
    // A loader that predates VK_EXT_layer_settings refuses to enable that extension.
    variables_["VK_LOADER_DISABLE_INST_EXT_FILTER"] = "1";
  }

  // Returns the trace that it made.
  std::string record_with(const Variables& extra) const {
    EXPECT_THAT(run({kScenario, "configures_the_layer", "program.vkreel"}, extra), ExitsWith(0));
    const Words made = traces();
    EXPECT_EQ(made.size(), 1U);
    std::filesystem::rename(directory_ / made.at(0), directory_ / "last");
    return made.at(0);
  }

  bool has_stacks() const {
    return !calls_to("vkCreateInstance", "last").at(0).value("stack", Json()).empty();
  }
};

TEST_F(LayerSettings, ComeFromVariablesThenAFileThenTheProgram) {
  EXPECT_EQ(record_with({}), "program.vkreel");
  EXPECT_FALSE(has_stacks());
  write_file(directory_ / "vk_layer_settings.txt",
             "\xEF\xBB\xBFvkreel_capture.output = my game.vkreel # ours\r\nother.output = "
             "no\r\nvkreel_capture.stacks=TRUE\r\n");
  EXPECT_EQ(record_with({}), "my game.vkreel");
  EXPECT_TRUE(has_stacks());

  write_file(directory_ / "named.txt", "vkreel_capture.output = named.vkreel\n");
  Variables extra{{"VK_LAYER_SETTINGS_PATH", "named.txt"}};
  EXPECT_EQ(record_with(extra), "named.vkreel");
  std::filesystem::create_directories(directory_ / ".local/share/vulkan/settings.d");
  write_file(directory_ / ".local/share/vulkan/settings.d/vk_layer_settings.txt",
             "vkreel_capture.output = vkconfig.vkreel\nvkreel_capture.screenshots = \n");
  EXPECT_EQ(record_with(extra), "vkconfig.vkreel");
  for (const std::string name :
       {"VK_CAPTURE_OUTPUT", "VK_VKREEL_CAPTURE_OUTPUT", "VKREEL_OUTPUT"}) {
    extra[name] = name + ".vkreel";
    EXPECT_EQ(record_with(extra), name + ".vkreel");
  }
}

TEST_F(LayerSettings, TheManifestDescribesWhatTheLayerReads) {
  const Json manifest = Json::parse(
      read_file(VKREEL_BUILD_DIR "/share/vulkan/explicit_layer.d/VkLayer_vkreel_capture.json"));
  const Json& settings = manifest["layer"]["features"]["settings"];
  ASSERT_EQ(settings.size(), 7U);
  for (const Json& setting : settings) {
    // No setting accepts this value, so each setting must report an error.
    const std::string value = "absent/folder";
    const Result by_variable = run({kCompute}, {{setting["env"], value}});
    write_file(directory_ / "vk_layer_settings.txt",
               "\nvkreel_capture." + setting["key"].get<std::string>() + " = " + value);
    const Result by_file = run({kCompute});
    const bool is_path = setting["type"] == "SAVE_FILE";
    EXPECT_THAT(by_variable.err, HasSubstr(is_path ? "absent" : setting["env"].get<std::string>()));
    EXPECT_THAT(by_file.err, HasSubstr(is_path ? "absent" : "vk_layer_settings.txt:2: "));
    EXPECT_THAT(by_file, ExitsWith(0));
    std::filesystem::remove(directory_ / "vk_layer_settings.txt");
  }
}

}  // namespace
}  // namespace vkreel::test
