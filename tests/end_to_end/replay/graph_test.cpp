// Tests tensors and data graphs, executed by Arm's emulation layers on lavapipe. Also tests memory
// that is opaque to the program, on a device whose memory requirements differ from the recorded
// ones.

#include "tests/harness/harness.h"

namespace vkreel::test {
namespace {

const std::string kGraphSample = VKREEL_BUILD_DIR "/bin/sample-graph";
const std::string kPlacements = VKREEL_BUILD_DIR "/bin/placements";
const std::string kOwnMemory = "session or acceleration structure given memory of the replay's";
const std::string kLeftUnbound = "memory that this driver does not ask for left unbound";
const std::string kPlacedAnew = "memory placed anew";

using Elements = std::array<int32_t, 64>;

std::string bytes_of(const Elements& elements) {
  return {reinterpret_cast<const char*>(elements.data()), sizeof elements};
}

// The inputs and output of the sample's graph, which the scenario runner gets too.
struct GraphData {
  GraphData() {
    for (int32_t i = 0; i < std::ssize(a); ++i) {
      a[i] = 1000 + i;
      b[i] = i * i;
      output[i] = std::abs(a[i] - b[i]) + a[i];
    }
  }

  Elements a{};
  Elements b{};
  Elements output{};
};

class Demanding : public EndToEnd {
 protected:
  // The layer passes on the driver's memory requirements unless a variable changes them.
  Demanding() { add_layer("VK_LAYER_VKREEL_demanding", VKREEL_BUILD_DIR "/tests/demanding.json"); }

  // Adds a layer below those that are already enabled.
  void add_layer(const std::string& name, const std::string& manifest) {
    for (const auto& [variable, item] :
         {std::pair("VK_INSTANCE_LAYERS", name), {"VK_LAYER_PATH", manifest}}) {
      variables_[variable] += (variables_[variable].empty() ? "" : ":") + item;
    }
  }

  // Returns 0 if the replay never made that substitution.
  static int count_of(const Json& report, const std::string& substitution) {
    return report["substitutions"].value(substitution, 0);
  }
};

class Graphs : public Demanding {
 protected:
  void SetUp() override {
    const Result found =
        run({VKREEL_PYTHON, "-c", "import emulation_layer as e; print(*e.__path__, end='')"});
    ASSERT_THAT(found, ExitsWith(0)) << "install tests/requirements.txt";
    const std::string manifests = found.out + "/deploy/share/vulkan/explicit_layer.d/";
    variables_["LD_LIBRARY_PATH"] = found.out + "/deploy/lib";
    add_layer("VK_LAYER_ML_Graph_Emulation", manifests + "VkLayer_Graph.json");
    add_layer("VK_LAYER_ML_Tensor_Emulation", manifests + "VkLayer_Tensor.json");
  }

  struct Replayed {
    Json report;
    std::string results;  // The bytes of all device results, concatenated.
  };

  Replayed replay_results(const Variables& device = {}, int status = 0) const {
    const TemporaryDirectory saved;
    Replayed replayed{replay_exiting(status, {"--device-results", saved.path()}, device), ""};
    for (const auto& file : std::filesystem::directory_iterator(saved.path())) {
      replayed.results += read_file(file.path());
    }
    return replayed;
  }

  // Returns the report.
  Json expect_outputs(size_t copies, const Variables& device = {}) const {
    const auto [report, results] = replay_results(device);
    EXPECT_EQ(occurrences(results, bytes_of(data_.output)), copies);
    EXPECT_EQ(report["device_writes"]["different"], 0);
    return report;
  }

  void write_tensor(const std::string& name, const Elements& elements) const {
    std::string header = "{'descr': '<i4', 'fortran_order': False, 'shape': (1, 4, 4, 4), }";
    header.resize(117, ' ');
    write_file(directory_ / name,
               std::string("\x93NUMPY\x01\x00\x76\x00", 10) + header + '\n' + bytes_of(elements));
  }

  const GraphData data_;
  const Variables greedy_{
      {"DEMANDING_PADDING", "1000"}, {"DEMANDING_ALIGNMENT", "4096"}, {"DEMANDING_EXTRAS", "2"}};
};

TEST_F(Graphs, ReplayComputesTheSamplesOutputs) {
  const Result recorded = record({kGraphSample});
  ASSERT_THAT(recorded, ExitsWith(0));
  EXPECT_EQ(recorded.out, "64 of 64 elements are right\n");
  EXPECT_THAT(info()["imperfections"], IsEmpty());
  EXPECT_EQ(calls_to("vkCmdDispatchDataGraphARM").size(), 1U);
  EXPECT_THAT(calls_to("vkCmdDispatch"), IsEmpty());

  // The session and the outputs lie behind the two inputs, in the same mapping.
  uint64_t uploaded = 0;
  for (const Json& call : dump()) {
    for (const Json& write : call.value("host_writes", Json::array())) {
      uploaded += write["bytes"].get<uint64_t>();
      EXPECT_LT(write["offset"], 2 * sizeof(Elements));
    }
  }
  EXPECT_GT(uploaded, sizeof(Elements));
  EXPECT_LE(uploaded, 2 * sizeof(Elements));

  const auto [report, results] = replay_results();
  EXPECT_EQ(results, bytes_of(data_.output) + bytes_of(data_.output));
  EXPECT_EQ(report["device_writes"]["different"], 0);
  EXPECT_THAT(report["findings"], IsEmpty());
  EXPECT_THAT(report["substitutions"], IsEmpty());

  for (const auto& [command, left] :
       {std::pair("vkCmdDispatchDataGraphARM", 0U), {"vkCmdCopyTensorARM", 1U}}) {
    const Replayed without = replay_results({{"DEMANDING_DROP", command}}, 1);
    EXPECT_EQ(occurrences(without.results, bytes_of(data_.output)), left) << command;
    EXPECT_GT(without.report["device_writes"]["different"], 0) << command;
  }

  variables_.erase("VK_INSTANCE_LAYERS");
  const Result refused = vkreel({"replay", kTrace});
  EXPECT_THAT(refused, ExitsWith(3));
  EXPECT_THAT(refused.out, HasSubstr("missing: VK_ARM_tensors"));
  EXPECT_THAT(refused.out, HasSubstr("missing: VK_ARM_data_graph"));
}

TEST_F(Graphs, TensorsAndSessionsAreFittedToTheReplaysDevice) {
  ASSERT_THAT(record({kGraphSample}, {}, {{"DEMANDING_EXTRAS", "1"}}), ExitsWith(0));

  const Json greedier = expect_outputs(2, greedy_);
  EXPECT_EQ(count_of(greedier, kPlacedAnew), 1);
  EXPECT_EQ(count_of(greedier, kOwnMemory), 3);

  const Json fewer_parts = expect_outputs(2);
  EXPECT_EQ(fewer_parts["substitutions"], Json({{kLeftUnbound, 1}}));
}

TEST_F(Graphs, AnEarlyDestroyIsFlaggedAndSurvived) {
  variables_["DEMANDING_ORDER"] = "1";
  for (const auto& [variant, vuid] :
       {std::pair("pending-tensor", "VUID-vkDestroyTensorARM-tensor-09730"),
        {"pending-session", "VUID-vkDestroyDataGraphPipelineSessionARM-session-09793"}}) {
    // The program would crash if its work were executed, so the work is dropped while recording.
    // The replay executes it.
    ASSERT_THAT(record({kGraphSample, variant, "held"}, {},
                       {{"DEMANDING_DROP", "vkCmdDispatchDataGraphARM,vkCmdCopyTensorARM"}}),
                ExitsWith(1));
    const Result result =
        vkreel({"replay", "--json", "--device-results", variant, kTrace}, greedy_);
    ASSERT_THAT(result, ExitsWith(1));
    const Json report = result.json();
    ASSERT_EQ(report["findings"].size(), 1U);
    EXPECT_EQ(report["findings"][0]["vuid"], vuid);
    EXPECT_EQ(report["complete"], true);
    EXPECT_EQ(count_of(report, "destroy postponed until pending work was done"), 1);
    EXPECT_EQ(report["findings"][0]["still_running"], true);
    EXPECT_EQ(read_file(directory_.path() / variant / "result-000001.bin"),
              bytes_of(data_.output) + bytes_of(data_.output));
  }
}

TEST_F(Graphs, ReplayGivesTheScenarioRunnersOutput) {
  write_file(directory_ / "graph.mlir", R"(
    !T = tensor<1x4x4x4xi32>
    func.func @main(%a: !T, %b: !T) -> !T {
      %difference = tosa.sub %a, %b : (!T, !T) -> !T
      %distance = tosa.abs %difference : (!T) -> !T
      %sum = tosa.add %distance, %a : (!T, !T) -> !T
      return %sum : !T
    })");
  write_tensor("a.npy", data_.a);
  write_tensor("b.npy", data_.b);
  Json resources = Json::array({{{"graph", {{"uid", "graph"}, {"src", "graph.vgf"}}}}});
  Json bindings = Json::array();
  for (const std::string name : {"a", "b", "output"}) {
    const bool is_output = name == "output";
    resources.push_back({{"tensor",
                          {{"uid", name},
                           {"dims", {1, 4, 4, 4}},
                           {"format", "VK_FORMAT_R32_SINT"},
                           {"shader_access", is_output ? "writeonly" : "readonly"},
                           {is_output ? "dst" : "src", name + ".npy"}}}});
    bindings.push_back({{"set", 0}, {"id", bindings.size()}, {"resource_ref", name}});
  }
  const Json dispatch{{"dispatch_vgf", {{"graph_ref", "graph"}, {"bindings", bindings}}}};
  write_file(directory_ / "scenario.json",
             Json{{"resources", resources}, {"commands", Json::array({dispatch})}}.dump());

  const std::filesystem::path tools = std::filesystem::path(VKREEL_PYTHON).parent_path();
  ASSERT_THAT(run({tools / "model-converter", "--disable-replicated-composites", "-i", "graph.mlir",
                   "-o", "graph.vgf"}),
              ExitsWith(0));
  ASSERT_THAT(record({tools / "scenario_runner", "--scenario", "scenario.json", "--output", "."}),
              ExitsWith(0));
  ASSERT_THAT(read_file(directory_ / "output.npy"), testing::EndsWith(bytes_of(data_.output)));

  EXPECT_THAT(expect_outputs(1)["findings"], IsEmpty());
  EXPECT_GT(count_of(expect_outputs(1, greedy_), kPlacedAnew), 0);
  const Replayed without = replay_results({{"DEMANDING_DROP", "vkCmdDispatchDataGraphARM"}}, 1);
  EXPECT_EQ(occurrences(without.results, bytes_of(data_.output)), 0U);
  EXPECT_EQ(without.report["device_writes"]["different"], 1);
}

TEST_F(Graphs, TensorsThatAreMovedKeepTheirAliases) {
  for (const auto& [program, warnings] :
       {std::pair("tensor-in-buffer", 0U), {"optimal-aliases", 0U}, {"optimal-in-buffer", 1U}}) {
    ASSERT_THAT(record({kPlacements, program}), ExitsWith(0));
    const Json report = replay_exiting(warnings > 0 ? 3 : 0, {}, greedy_);
    EXPECT_GT(count_of(report, kPlacedAnew), 0) << program;
    EXPECT_EQ(report["exceeded_limits"].size(), warnings) << program;
    EXPECT_GT(report["device_writes"]["equal"], 0) << program;
    EXPECT_EQ(report["device_writes"]["different"], 0) << program;
  }
}

TEST_F(Graphs, AliasesThatCannotAllBeAlignedAreRefused) {
  ASSERT_THAT(record({kPlacements, "tensors-in-buffer"}), ExitsWith(0));
  const Result result = vkreel({"replay", kTrace}, greedy_);
  EXPECT_THAT(result, ExitsWith(3));
  EXPECT_THAT(result.err, HasSubstr("the tensor at offset 512 of this memory has an alias"));
}

class DriversOwnMemory : public Demanding {
 protected:
  DriversOwnMemory() {
    use_mock_driver();
    variables_["DEMANDING_ORDER"] = "1";
  }
};

TEST_F(DriversOwnMemory, StructuresKeepTheirPlaceOnlyIfItSuits) {
  const Variables::value_type padded{"DEMANDING_PADDING", "64"};
  ASSERT_THAT(record({kPlacements, "structures"}, {}, {padded}), ExitsWith(0));
  EXPECT_THAT(replay({}, {padded})["substitutions"], IsEmpty());
  EXPECT_THAT(replay()["substitutions"], IsEmpty());
  EXPECT_EQ(replay({}, {{"DEMANDING_PADDING", "65"}})["substitutions"], Json({{kOwnMemory, 100}}));
  EXPECT_EQ(replay({}, {{"DEMANDING_TYPES", "2"}})["substitutions"], Json({{kOwnMemory, 100}}));
  // Each scene's first acceleration structure is at offset 0, and stays there. The others need
  // several blocks.
  EXPECT_EQ(replay({}, {{"DEMANDING_ALIGNMENT", "0x100000"}})["substitutions"],
            Json({{kOwnMemory, 98}}));
}

TEST_F(DriversOwnMemory, ATensorAndTheStructuresBehindItGetAnotherTypeAndSize) {
  ASSERT_THAT(record({kPlacements, "structures-behind-tensor"}, {}, {{"DEMANDING_TYPES", "1"}}),
              ExitsWith(0));
  const Json report = replay({}, {{"DEMANDING_TYPES", "2"}, {"DEMANDING_PADDING", "1000000"}});
  EXPECT_EQ(count_of(report, kPlacedAnew), 2);
  EXPECT_EQ(count_of(report, kOwnMemory), 100);
}

TEST_F(DriversOwnMemory, AVideoSessionGetsThePartsThatThisDriverAsksFor) {
  const Variables::value_type extras{"DEMANDING_EXTRAS", "2"};
  ASSERT_THAT(record({kPlacements, "video"}, {}, {extras, {"DEMANDING_PADDING", "8"}}),
              ExitsWith(0));
  EXPECT_THAT(replay({}, {extras})["substitutions"], IsEmpty());
  EXPECT_EQ(replay()["substitutions"], Json({{kLeftUnbound, 2}}));
  EXPECT_EQ(replay({}, {{"DEMANDING_EXTRAS", "5"}})["substitutions"], Json({{kOwnMemory, 3}}));
  EXPECT_EQ(replay({}, {extras, {"DEMANDING_PADDING", "9"}})["substitutions"],
            Json({{kOwnMemory, 3}}));
}

TEST_F(DriversOwnMemory, ASessionThatHadNoMemoryGetsSomeForAsLongAsItLives) {
  ASSERT_THAT(record({kDestroy + "graph-session", "pending"}), ExitsWith(0));
  for (const Words& options : {Words{}, Words{"--faithful"}}) {
    const Result result =
        vkreel(Words{"replay", "--json", kTrace} + options, {{"DEMANDING_EXTRAS", "2"}});
    ASSERT_THAT(result, ExitsWith(1));
    EXPECT_EQ(result.json()["complete"], true);
    EXPECT_EQ(count_of(result.json(), kOwnMemory), 2);
  }
}

}  // namespace
}  // namespace vkreel::test
