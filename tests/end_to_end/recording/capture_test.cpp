// Programs that are legal but awkward to record.
#include <set>

#include "tests/harness/harness.h"
#include "tests/harness/validity.h"

namespace vkreel::test {
namespace {

using Capture = EndToEnd;

TEST_F(Capture, NeverReadsWhatVulkanIgnores) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "ignored_fields", "all"}), ExitsWith(0));
  EXPECT_THAT(dump_text(), Not(HasSubstr("unknown")));
  EXPECT_THAT(info()["imperfections"], IsEmpty());
  EXPECT_THAT(replay()["findings"], IsEmpty());

  const Json writes = calls_to("vkCmdPushDescriptorSetKHR").at(0)["arguments"]["pDescriptorWrites"];
  EXPECT_EQ(writes[0]["dstSet"], nullptr);
  EXPECT_EQ(writes[0]["pImageInfo"], nullptr);
  EXPECT_EQ(writes[0]["pBufferInfo"][0]["range"], 64);
  EXPECT_EQ(writes[1]["pImageInfo"][0]["sampler"], nullptr);
  EXPECT_EQ(writes[2]["pImageInfo"][0]["sampler"]["type"], "VkSampler");

  const Json pipelines = calls_to("vkCreateGraphicsPipelines").at(0)["arguments"]["pCreateInfos"];
  EXPECT_EQ(pipelines[0]["pViewportState"], nullptr);
  EXPECT_EQ(pipelines[1]["pViewportState"]["viewportCount"], 1);
  EXPECT_EQ(pipelines[2]["pStages"], nullptr);
  EXPECT_NE(pipelines[2]["pInputAssemblyState"], nullptr);
}

TEST_F(Capture, DecodesTemplateDataAndSkipsItsPadding) {
  ASSERT_THAT(record({kScenario, "odd_template"}), ExitsWith(0));
  const Json writes = calls_to("vkUpdateDescriptorSetWithTemplate").at(0)["arguments"]["pData"];
  EXPECT_EQ(writes[0]["pBufferInfo"][1]["offset"], 256);
  EXPECT_EQ(writes[1]["pNext"][0]["pData"]["hex"], "01000000020000000300000004000000");
  EXPECT_THAT(dump_text({"--all-data"}), Not(HasSubstr("eeee")));
  const Json report = replay({"--validate"});
  EXPECT_EQ(report["device_writes"]["equal"], 1);
  EXPECT_EQ(report["validation_errors"], 0);
}

TEST_F(Capture, DecodesStructuresAndAShortSamplerInTemplateData) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "structure_template", "short"}), ExitsWith(0));
  const Json writes = calls_to("vkUpdateDescriptorSetWithTemplate").at(0)["arguments"]["pData"];
  EXPECT_EQ(writes[0]["pNext"][0]["pAccelerationStructures"][1]["id"],
            calls_to("vkCreateAccelerationStructureKHR")
                .at(1)["arguments"]["pAccelerationStructure"]["id"]);
  EXPECT_EQ(writes[1]["pImageInfo"][0]["sampler"]["id"],
            calls_to("vkCreateSampler").at(0)["arguments"]["pSampler"]["id"]);
  EXPECT_EQ(replay()["complete"], true);
}

TEST_F(Capture, GivesTwoLiveObjectsWithOneHandleTwoIdentities) {
  use_test_layer();
  ASSERT_THAT(record({kScenario, "twins"}, {}, {{"TEST_LAYER_SAME_HANDLES", "1"}}), ExitsWith(0));
  std::set<Json> created;
  std::set<Json> destroyed;
  for (Json call : calls_to("vk*Sampler")) {
    const bool creates = call["command"] == "vkCreateSampler";
    (creates ? created : destroyed)
        .insert(call["arguments"][creates ? "pSampler" : "sampler"]["id"]);
  }
  const auto creates = calls_to("vkCreateSampler");
  EXPECT_EQ(creates.at(0)["arguments"]["pSampler"]["handle"],
            creates.at(1)["arguments"]["pSampler"]["handle"]);
  EXPECT_EQ(created.size(), 2U);
  EXPECT_EQ(destroyed, created);
  const Json report = replay({"--validate"});
  EXPECT_THAT(report["findings"], IsEmpty());
  EXPECT_EQ(report["validation_errors"], 0);
  EXPECT_FALSE(report["substitutions"].contains("name or tag of an unknown object left out"));
}

TEST_F(Capture, KeepsApartAHandleThatAnotherThreadReusesAtOnce) {
  ASSERT_THAT(record({kScenario, "reused_handles"}), ExitsWith(0));
  std::map<Json, Json> held_by_thread;
  std::map<Json, std::set<Json>> threads_by_handle;
  std::set<Json> ids;
  for (const Json& call : calls_to("vk*Sampler")) {
    if (call["command"] == "vkCreateSampler") {
      const Json& sampler = call["arguments"]["pSampler"];
      ids.insert(held_by_thread[call["thread"]] = sampler["id"]);
      threads_by_handle[sampler["handle"]].insert(call["thread"]);
    } else {
      ASSERT_EQ(call["arguments"]["sampler"]["id"], held_by_thread[call["thread"]]);
    }
  }
  EXPECT_EQ(ids.size(), 900U);
  EXPECT_TRUE(std::ranges::any_of(threads_by_handle,
                                  [](const auto& entry) { return entry.second.size() > 1; }));
  EXPECT_THAT(replay()["findings"], IsEmpty());
}

TEST_F(Capture, KeepsIdsWhenAskedTwiceAndRenewsThemWithTheSwapchain) {
  use_mock_driver();
  use_test_layer();
  ASSERT_THAT(record({kScenario, "asks_twice"}, {}, {{"TEST_LAYER_SAME_HANDLES", "1"}}),
              ExitsWith(0));
  const auto queues = calls_to("vkGetDeviceQueue");
  EXPECT_EQ(queues.at(0)["arguments"]["pQueue"], queues.at(1)["arguments"]["pQueue"]);

  std::vector<Json> second_images;
  for (const Json& call : calls_to("vkGetSwapchainImagesKHR")) {
    second_images.push_back(call["arguments"]["pSwapchainImages"][1]);
  }
  ASSERT_EQ(second_images.size(), 4U);
  EXPECT_EQ(second_images[0], second_images[1]);
  EXPECT_EQ(second_images[2], second_images[3]);
  EXPECT_EQ(second_images[0]["handle"], second_images[2]["handle"]);
  EXPECT_NE(second_images[0]["id"], second_images[2]["id"]);
  EXPECT_EQ(calls_to("vkSetDebugUtilsObjectNameEXT")
                .at(0)["arguments"]["pNameInfo"]["objectHandle"]["id"],
            second_images[2]["id"]);
  EXPECT_THAT(replay()["findings"], IsEmpty());
}

using HostValidity = UnderValidation<EndToEnd>;

// These two tests cover the programs that tests/test_bed cannot run.
TEST_F(HostValidity, RecordingAddsNoErrorOnSwiftShader) {
  const std::vector<Example> examples = scenario_examples({"swiftshader"});
  ASSERT_THAT(examples, Not(IsEmpty()));
  for (const Example& example : examples) {
    SCOPED_TRACE(example.name);
    const Result alone = run(example.command, on("swiftshader"));
    EXPECT_THAT(alone, ExitsWith(example.status));
    EXPECT_TRUE(example.is_faulty || validation_errors(alone).empty()) << alone.out;
    EXPECT_THAT(errors_added_to(alone, example.command, on("swiftshader")), IsEmpty());
  }
}

// Most limits of the mock driver are zero, so even a valid program has errors without vkreel.
TEST_F(HostValidity, RecordingAddsNoErrorOnTheMock) {
  use_mock_driver();
  const Variables gpu = on("lavapipe", {{"VK_ICD_FILENAMES", variables_["VK_ICD_FILENAMES"]}});
  std::vector<Example> examples = scenario_examples({"mock"});
  ASSERT_THAT(examples, Not(IsEmpty()));
  for (const char* object :
       {"acceleration-structure", "commands-layout", "graph-session", "tensor"}) {
    examples.push_back({object, {kDestroy + object, "correct"}});
  }
  for (const Example& example : examples) {
    SCOPED_TRACE(example.name);
    const Result alone = run(example.command, gpu);
    EXPECT_THAT(alone, ExitsWith(example.status));
    EXPECT_THAT(errors_added_to(alone, example.command, gpu), IsEmpty());
  }
}

class MappedMemory : public EndToEnd, public testing::WithParamInterface<const char*> {};

// The test layer, beneath vkreel, sees the bytes that the driver sees.
TEST_P(MappedMemory, HasTheSameBytesAtEachSubmitSignalAndIdle) {
  use_test_layer();
  ASSERT_THAT(run({kScenario, GetParam()}, {{"TEST_LAYER_SNAPSHOTS", "bare"}}), ExitsWith(0));
  ASSERT_THAT(record({kScenario, GetParam()}, {}, {{"TEST_LAYER_SNAPSHOTS", "recorded"}}),
              ExitsWith(0));
  const Json report = replay({}, {{"TEST_LAYER_SNAPSHOTS", "replayed"}});
  EXPECT_GT(report["device_writes"]["equal"], 0);
  EXPECT_EQ(report["device_writes"]["different"], 0);

  // A host write is replayed at the next submit or signal, so a wait for idle may come before it.
  const auto seen_by_device = [&](const char* name) {
    Words lines = lines_of(read_file(directory_ / name));
    std::erase_if(lines, [](const std::string& line) { return line.starts_with("idle"); });
    return lines;
  };
  EXPECT_GE(seen_by_device("bare").size(), 2U);
  EXPECT_EQ(seen_by_device("recorded"), seen_by_device("bare"));
  EXPECT_EQ(seen_by_device("replayed"), seen_by_device("bare"));
  EXPECT_GT(
      replay_exiting(1, {}, {{"TEST_LAYER_DROP", "vkCmdDispatch"}})["device_writes"]["different"],
      0)
      << "results must not be uploads";
}

INSTANTIATE_TEST_SUITE_P(Capture, MappedMemory,
                         testing::Values("read_into_mapping", "owns_sigsegv", "remaps",
                                         "shares_a_page", "shares_a_descriptor",
                                         "writes_before_semaphore", "writes_before_event"),
                         [](const auto& each) { return each.param; });

// Comparing whole mappings gives the reference for the writes that the kernel's write watch finds.
TEST_F(Capture, FindsTheSameWritesInALargeMappingWithAndWithoutTheKernel) {
  for (const std::string scenario : {"large_mapping", "large_mapping_writers"}) {
    SCOPED_TRACE(scenario);
    std::vector<Json> writes;
    for (const std::string watch : {"0", "1"}) {
      ASSERT_THAT(record({kScenario, scenario}, {}, {{"VKREEL_WATCH_MEMORY", watch}}),
                  ExitsWith(0));
      const Json results = replay()["device_writes"];
      EXPECT_GT(results["equal"], 20);
      EXPECT_EQ(results["different"], 0);
      Json& counts = writes.emplace_back(Json::array());
      for (const Json& call : calls_to("vkQueueSubmit")) {
        counts.push_back(call.contains("host_writes"));
      }
    }
    EXPECT_EQ(writes[0], writes[1]);
  }
}

TEST_F(Capture, RecordsChangedWordsAloneAndReplaysThemOnAnotherGpu) {
  ASSERT_THAT(record({kScenario, "large_mapping"}), ExitsWith(0));
  EXPECT_THAT(vkreel({"dump", kTrace, "--json"}).out, HasSubstr("written_words"));
  use_swiftshader();
  const Json results = replay()["device_writes"];
  EXPECT_GT(results["equal"], 300);
  EXPECT_EQ(results["different"], 0);
}

TEST_F(Capture, DropsNothingOnASlowDisk) {
  use_mock_driver();
  ASSERT_THAT(
      record({VKREEL_BUILD_DIR "/bin/benchmark_load", "threads", "100"}, {},
             {{"LD_PRELOAD", VKREEL_BUILD_DIR "/lib/libslow_disk.so"}, {"SLOW_DISK", "2e6"}}),
      ExitsWith(0));
  EXPECT_EQ(info()["commands"]["vkCmdDispatch"], 500'000);
  EXPECT_EQ(replay()["calls"], info()["calls"]);
}

TEST_F(Capture, NamesAnObjectThatWasDestroyedLongAgo) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "uses_long_after_destroy"}), ExitsWith(0));
  const Json found = findings();
  ASSERT_THAT(found, Not(IsEmpty()));
  for (const Json& finding : found) {
    EXPECT_EQ(finding["kind"], "use-after-destroy");
    EXPECT_EQ(finding["object"]["id"],
              calls_to("vkDestroyBuffer").at(0)["arguments"]["buffer"]["id"]);
  }
}

// Stacks are recognised by their stack pointer and return addresses, without being unwound.
TEST_F(Capture, TellsApartStacksOfTheSameDepth) {
  ASSERT_THAT(record({kScenario, "two_callers"}), ExitsWith(0));
  Words callers;
  for (const Json& call : calls_to("vkCreateFence")) {
    const std::string stack = call["stack"].dump();
    callers.emplace_back(stack.find("first_caller") != std::string::npos    ? "first"
                         : stack.find("second_caller") != std::string::npos ? "second"
                                                                            : stack);
  }
  EXPECT_THAT(callers, ElementsAre("first", "second", "first", "second", "first", "second"));
}

TEST_F(Capture, PutsALateWriteBeforeTheSignal) {
  for (const auto& [scenario, signal] : Variables{{"writes_before_semaphore", "vkSignalSemaphore"},
                                                  {"writes_before_event", "vkSetEvent"}}) {
    ASSERT_THAT(record({kScenario, scenario}), ExitsWith(0));
    EXPECT_THAT(dump({"--all-data", "--command", signal}).at(0)["host_writes"].dump(),
                HasSubstr("adde0000"));
  }
}

TEST_F(Capture, FollowsEventsThatTheHostOnlyPolls) {
  ASSERT_THAT(record({kScenario, "polls_events"}), ExitsWith(0));
  const Json report = replay();
  EXPECT_GE(report["device_writes"]["equal"], 2);
  EXPECT_EQ(report["device_writes"]["different"], 0);
}

TEST_F(Capture, TellsAnImagesBytesFromABuffersInOneRange) {
  use_test_layer();
  ASSERT_THAT(
      record({kScenario, "shares_with_an_image"}, {}, {{"TEST_LAYER_SNAPSHOTS", "recorded"}}),
      ExitsWith(0));
  replay({}, {{"TEST_LAYER_SNAPSHOTS", "replayed"}});
  EXPECT_THAT(read_file(directory_ / "recorded"), HasSubstr("aaaaaaaa"));
  EXPECT_EQ(read_file(directory_ / "replayed"), read_file(directory_ / "recorded"));
  EXPECT_THAT(dump_text({"--json", "--all-data"}), Not(HasSubstr("aaaaaaaa")));
}

TEST_F(Capture, KeepsAFlushedWriteToMemoryThatIsThenInvalidated) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "flushes_then_invalidates"}), ExitsWith(0));
  const Json writes = calls_to("vkFlushMappedMemoryRanges").at(0)["host_writes"];
  ASSERT_EQ(writes.size(), 1U);
  EXPECT_EQ(writes[0]["hex"], "0df0edfe");
}

class Processes : public EndToEnd {
 protected:
  // The sizes that each trace is marked with. Every trace must be complete.
  std::multiset<std::vector<int>> marks() const {
    std::multiset<std::vector<int>> found;
    for (const std::string& trace : traces()) {
      std::vector<int> sizes;
      for (const Json& call : calls_to("vkCreateBuffer", trace)) {
        sizes.push_back(call["arguments"]["pCreateInfo"]["size"]);
      }
      found.insert(sizes);
      EXPECT_EQ(info(trace)["complete"], true) << trace;
      EXPECT_THAT(vkreel({"replay", trace}), ExitsWith(0));
    }
    return found;
  }
  using Marks = std::multiset<std::vector<int>>;
};

TEST_F(Processes, EachProgramOfALauncherGetsATraceAndTheFirstGetsTheName) {
  const Words launcher{"sh", "-c", "$0 marks 1; cd /; $0 marks 2 & $0 marks 3; wait", kScenario};
  const Result result = record(launcher);
  ASSERT_THAT(result, ExitsWith(0));
  EXPECT_EQ(marks(), (Marks{{1}, {2}, {3}}));
  EXPECT_EQ(calls_to("vkCreateBuffer").at(0)["arguments"]["pCreateInfo"]["size"], 1);
  for (const std::string& trace : traces()) {
    EXPECT_THAT(result.err, HasSubstr(directory_ / trace));
  }
  // A second run replaces the named file, and lists only its own.
  EXPECT_EQ(occurrences(record({kScenario, "marks", "4"}).err, "recorded"), 1U);
  EXPECT_EQ(marks(), (Marks{{4}, {2}, {3}}));
}

TEST_F(Processes, ChangingDirectoryDoesNotMoveTheTrace) {
  ASSERT_THAT(record({kScenario, "changes_directory"}), ExitsWith(0));
  EXPECT_EQ(marks(), (Marks{{1}}));
}

TEST_F(Processes, InstancesInTurnShareOneTrace) {
  ASSERT_THAT(record({kScenario, "instances_in_turn"}), ExitsWith(0));
  EXPECT_EQ(marks(), (Marks{{1, 2, 3}}));
}

TEST_F(Processes, AForkedChildNeverWritesItsParentsTrace) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "forks"}), ExitsWith(0));
  EXPECT_EQ(marks(), (Marks{{1, 4}, {2}, {3}}));
}

TEST_F(Processes, WithoutTheLauncherNothingIsOverwritten) {
  use_mock_driver();
  ASSERT_THAT(run({kScenario, "forks"}, layer_variables()), ExitsWith(0));
  EXPECT_THAT(run({kScenario, "marks", "5"}, layer_variables()).err,
              HasSubstr("exists; recording to"));
  EXPECT_EQ(marks(), (Marks{{1, 4}, {2}, {3}, {5}}));
}

TEST_F(Processes, RecordWaitsForAGameThatItsLauncherLeftRunning) {
  ASSERT_THAT(record({"sh", "-c", "(sleep 0.3; exec $0 marks 1) &", kScenario}, {"--check"}),
              ExitsWith(0));
  EXPECT_EQ(marks(), (Marks{{1}}));
}

TEST_F(Processes, AProgramEndsWithItsLastThread) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "ends_its_main_thread"}), ExitsWith(0));
  EXPECT_EQ(marks(), (Marks{{1}}));
}

TEST_F(Processes, ClosedDescriptorsHarmNeitherTraceNorProgram) {
  use_mock_driver();
  ASSERT_THAT(
      run({"sh", "-c", "exec $0 mistreats_descriptors >&- 2>&-", kScenario}, layer_variables()),
      ExitsWith(0));
  EXPECT_EQ(marks(), (Marks{{1}}));
}

TEST_F(Processes, CallsFromStaticDestructorsAreRecorded) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "cleans_up_after_main"}), ExitsWith(0));
  EXPECT_EQ(dump().back()["command"], "vkDestroyInstance");
}

TEST_F(Capture, OrdersThreadsThatTakeTurnsAtACommandBuffer) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "takes_turns"}), ExitsWith(0));
  const auto draws = calls_to("vkCmdDraw");
  ASSERT_EQ(draws.size(), 3000U);
  for (size_t i = 0; i < draws.size(); ++i) {
    ASSERT_EQ(draws[i]["arguments"]["vertexCount"], i);
  }
}

TEST_F(Capture, ManyThreadsGiveATraceThatReplaysWithoutFindings) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "many_threads", "40"}), ExitsWith(0));
  EXPECT_EQ(info()["commands"]["vkCmdDispatch"], 3 * 4 * 40 * 200);
  EXPECT_THAT(replay()["findings"], IsEmpty());
}

TEST_F(Capture, HidesExtensionsThatItCannotRecord) {
  use_mock_driver();
  const Words list{kScenario, "lists_extensions"};
  EXPECT_THAT(run(list).out, HasSubstr("VK_EXT_descriptor_buffer\n"));
  EXPECT_THAT(record(list).out, testing::AllOf(HasSubstr("VK_ARM_tensors\n"),
                                               Not(HasSubstr("VK_EXT_descriptor_buffer\n"))));
  EXPECT_THAT(record({kScenario, "insists_on", "VK_EXT_descriptor_buffer"}).err,
              HasSubstr("vkCreateDevice failed"));
}

TEST_F(Capture, HoldsWhatATraceShouldAndNotTheEnvironment) {
  use_mock_driver();
  ASSERT_THAT(record({kScenario, "awkward", "shadow map"}, {}, {{"PASSWORD", "hunter2hunter2"}}),
              ExitsWith(0));
  const Json summary = info();
  EXPECT_EQ(summary["program"], std::filesystem::canonical(kScenario).string());
  EXPECT_EQ(summary["devices"][0]["name"], "Vulkan Mock Device");
  EXPECT_GT(summary["devices"][0]["memory"]["memoryTypeCount"], 0);
  EXPECT_EQ(summary["imperfections"], Json({{"unknown pNext struct 1999999000", 1}}));
  const Json& modules = summary["modules"];
  const auto program = std::find_if(modules.begin(), modules.end(), [&](const Json& each) {
    return each["path"] == summary["program"];
  });
  ASSERT_NE(program, modules.end());
  EXPECT_THAT(run({"readelf", "-n", kScenario}).out,
              HasSubstr("Build ID: " + (*program)["build_id"].get<std::string>() + "\n"));

  const Json create = calls_to("vkCreateBuffer").at(0);
  EXPECT_EQ(create["arguments"]["pAllocator"]["pUserData"], "0xbad0");
  EXPECT_THAT(create["arguments"]["pAllocator"]["symbols"]["pfnFree"], HasSubstr("scenario.cpp:"));
  EXPECT_EQ(create["arguments"]["pAllocator"]["pfnInternalFree"], "0x0");
  EXPECT_EQ(create["stack"][0]["function"], "sample::Gpu::create_buffer");
  EXPECT_THAT(calls_to("vkDestroyBuffer").at(0)["stack"][0]["file"], HasSubstr("whole_api.cpp"));
  EXPECT_EQ(
      calls_to("vkCmdInsertDebugUtilsLabelEXT").at(0)["arguments"]["pLabelInfo"]["pLabelName"],
      "shadow map");
  EXPECT_EQ(calls_to("vkQueueSubmit").at(0)["arguments"]["fence"]["type"], "VkFence");

  uint64_t time = 0;
  for (const Json& call : dump()) {
    ASSERT_EQ(call.contains("begin_ns"), !call["command"].get<std::string>().starts_with("vkCmd"));
    ASSERT_GE(call.value("begin_ns", time), time);
    time = call.value("begin_ns", time) + call.value("duration_ns", uint64_t{0});
  }
  EXPECT_THAT(summary.dump() + dump_text({"--json", "--all-data"}), Not(HasSubstr("hunter2")));
}

TEST_F(Capture, PassesDownADebugNameThatTheLoaderTakesWithoutItsExtension) {
  ASSERT_THAT(run({kScenario, "names_without_the_extension"}), ExitsWith(0));
  ASSERT_THAT(record({kScenario, "names_without_the_extension"}), ExitsWith(0));
  EXPECT_EQ(calls_to("vkSetDebugUtilsObjectNameEXT").at(0)["result"], "VK_SUCCESS");
  EXPECT_EQ(replay()["complete"], true);
}

TEST_F(Capture, LeavesOutStacksWhenAsked) {
  ASSERT_THAT(record({kCompute}, {"--no-stacks"}), ExitsWith(0));
  EXPECT_FALSE(calls_to("vkCreateBuffer").at(0).contains("stack"));
}

TEST_F(Capture, TheLayerExportsOneFunctionAndNeedsOnlyTheCLibrary) {
  const std::string layer = VKREEL_BUILD_DIR "/lib/libVkLayer_vkreel_capture.so";
  EXPECT_EQ(run({"nm", "-D", "--defined-only", "-j", layer}).out,
            "vkNegotiateLoaderLayerInterfaceVersion\n");
  const std::string dynamic = run({"readelf", "-d", layer}).out;
  EXPECT_THAT(dynamic, HasSubstr("[libc.so"));
  EXPECT_EQ(occurrences(dynamic, "(NEEDED)"), occurrences(dynamic, "[libc.so") +
                                                  occurrences(dynamic, "[libm.so") +
                                                  occurrences(dynamic, "[ld-linux"))
      << dynamic;
}

}  // namespace
}  // namespace vkreel::test
