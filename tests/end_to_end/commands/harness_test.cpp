// The harness's own tools. If one did nothing, the tests that rely on it could pass in silence.
#include "tests/harness/harness.h"

#include <csignal>

#include "tests/harness/listener.h"

namespace vkreel::test {
namespace {

using Harness = EndToEnd;

TEST_F(Harness, ASmallDiskFillsUpHoweverItIsWritten) {
  const Words disk = on_small_disk(64 << 10);
  write_file(directory_ / "large", std::string(100'000, 'x'));
  write_file(directory_ / "disk/old", std::string(16 << 10, 'x'));
  for (const auto& [script, written] : std::map<std::string, uint64_t>{
           {"cp large disk/new", 48 << 10},
           {"sed -n p large >> disk/new", 48 << 10},
           {"fallocate -l 100000 disk/new", 0},
           {"exec 3> disk/gone; rm disk/gone; cat disk/old >&3; cat large > disk/new", 32 << 10}}) {
    SCOPED_TRACE(script);
    const Result result = run(disk + Words{"sh", "-c", script});
    EXPECT_THAT(result, Not(ExitsWith(0)));
    EXPECT_THAT(result.err, HasSubstr("No space left on device"));
    EXPECT_EQ(std::filesystem::file_size(directory_ / "disk/new"), written);
    std::filesystem::remove(directory_ / "disk/new");
  }
  EXPECT_THAT(run(disk + Words{"sh", "-c", "cp large elsewhere && cp disk/old disk/new && exit 7"}),
              ExitsWith(7));
  EXPECT_THAT(run(disk + Words{VKREEL_PYTHON, "-c",
                               "import mmap; f = open('disk/holes', 'w+'); f.truncate(100000); "
                               "mmap.mmap(f.fileno(), 0)"}),
              ExitsWith(128 + SIGBUS));
}

TEST_F(Harness, ACommandWithoutNetworkReachesNotEvenLoopback) {
  const Listener listener;
  const Words connect{"bash", "-c", "(exec 3<> /dev/tcp/127.0.0.1/$0)", listener.port()};
  EXPECT_THAT(run(connect), ExitsWith(0));
  EXPECT_EQ(listener.take_connections(), 1U);
  EXPECT_THAT(run(Words{kWithoutNetwork} + connect).err, HasSubstr("Address family not supported"));
  EXPECT_EQ(listener.take_connections(), 0U);
}

// Many tests expect no errors, and would pass if the layer changed the wording that is searched
// for.
TEST_F(Harness, SeesTheValidationLayersErrors) {
  for (const char* gpu : {"lavapipe", "swiftshader", "wide"}) {
    EXPECT_THAT(
        validation_errors(run({VKREEL_BUILD_DIR "/bin/lifetimes", "leaks_of_device"}, on(gpu))),
        testing::Contains(testing::StartsWith("VUID-vkDestroyDevice-")))
        << gpu;
  }
}

}  // namespace
}  // namespace vkreel::test
